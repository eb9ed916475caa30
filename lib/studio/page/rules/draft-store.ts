// The browser's store of drafts. Each draft has a record of its own, so that two drafts of one rule, or two new rules,
// never share a place.
import type { Name } from "../../api";
import { keys, load, save } from "../storage";
import type { WorkingCopy } from "./working-copy";

export interface StoredDraft {
  readonly id: string;
  /** What it is a draft of: see `subjectOf`. */
  readonly subject: string;
  readonly copy: WorkingCopy;
  readonly savedAt: number;
  /** New at each save, so that a tab can tell whether another has written here. */
  readonly revision: string;
}

const FORMAT = 2;
const NEW_RULE = "new:";

export function newId(): string {
  return crypto.getRandomValues(new Uint32Array(2)).reduce((id, part) => id + part.toString(36), "");
}

/** A rule of the table is known by its name, and a new rule by the id in its address. */
export function subjectOf(rule: Name | string): string {
  return typeof rule === "string" ? NEW_RULE + rule : JSON.stringify([rule.tenant ?? null, rule.id]);
}

export function loadDraft(table: string, id: string): StoredDraft | undefined {
  return load(keyOf(table, id));
}

export function saveDraft(table: string, id: string, subject: string, copy: WorkingCopy): StoredDraft {
  const draft = { id, subject, copy, savedAt: Date.now(), revision: newId() };
  save(keyOf(table, id), draft);
  return draft;
}

export function removeDraft(table: string, id: string): void {
  save(keyOf(table, id), undefined);
}

/** The latest first. */
export function draftsOf(table: string, subject?: string): StoredDraft[] {
  upgradeFirstFormat(table);
  return keysOf(table, FORMAT)
    .flatMap((key) => load<StoredDraft>(key) ?? [])
    .filter((draft) => subject === undefined || draft.subject === subject)
    .sort((a, b) => b.savedAt - a.savedAt);
}

/** The latest draft of each new rule, with the id for its address. */
export function newRuleDrafts(table: string): { address: string; copy: WorkingCopy }[] {
  return draftsOf(table)
    .filter(({ subject }, index, all) => all.findIndex((other) => other.subject === subject) === index)
    .flatMap(({ subject, copy }) =>
      subject.startsWith(NEW_RULE) ? { address: subject.slice(NEW_RULE.length), copy } : [],
    );
}

export function hasDraft(table: string, rule: Name): boolean {
  return draftsOf(table, subjectOf(rule)).length > 0;
}

function keyOf(table: string, id: string): string {
  return JSON.stringify(["draft", FORMAT, table, id]);
}

function keysOf(table: string, format: number): string[] {
  const prefix = `${JSON.stringify(["draft", format, table]).slice(0, -1)},`;
  return keys().filter((key) => key.startsWith(prefix));
}

/** Format 1 had one record for each rule, and one for a new rule, which held just the working copy. */
function upgradeFirstFormat(table: string): void {
  for (const key of keysOf(table, 1)) {
    const [tenant, id] = (JSON.parse(key) as (string | null)[]).slice(3);
    const copy = load<WorkingCopy>(key);
    if (copy) saveDraft(table, newId(), subjectOf(id === null ? newId() : { id, tenant: tenant ?? undefined }), copy);
    save(key, undefined);
  }
}

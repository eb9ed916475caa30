/**
 * One tab's draft of one rule, with its undo history.
 *
 * A tab that opens a rule takes up the latest stored draft of it, and follows that record while it only looks. Once
 * it has edited the draft, it is an author. If another tab then changes or removes the record, the author at once
 * saves its own state under a new id. So two tabs that edit one rule end up with a draft each, and neither loses work.
 */
import { useEffect, useLayoutEffect, useReducer, useState } from "preact/hooks";
import type { DraftRule } from "../../api";
import type { RuleForm } from "../../model/form";
import { loadForTab, saveForTab } from "../storage";
import { draftsOf, loadDraft, newId, removeDraft, saveDraft, type StoredDraft } from "./draft-store";

/** A rule as its author has it, before it is published. */
export interface WorkingCopy extends DraftRule {
  /** The rule's highest version when the work began. */
  readonly latest: number;
  /** The stamp of the rule's rows then, which also shows a row that was edited in place. */
  readonly stamp?: string;
  /** The cookbook's file that it began from. */
  readonly recipe?: string;
  /** What was typed in the builder, from which `pattern` was written. None after an edit of the text. */
  readonly form?: RuleForm;
}

export interface Editing {
  readonly copy: WorkingCopy;
  readonly isEdited: boolean;
  /** The other drafts of this rule in this browser. */
  readonly others: readonly StoredDraft[];
  /** Changes of one `burst` that follow each other closely are undone together, as typing is. */
  change(fields: Partial<WorkingCopy>, burst?: unknown): void;
  /** A change that is no step of its own in the undo history. */
  amend(fields: Partial<WorkingCopy>): void;
  discard(): void;
  /** Discards the draft, unless it has been edited since it was offered for publishing. */
  release(published: WorkingCopy): void;
  /** Goes on with another draft. This one stays stored. */
  switchTo(other: StoredDraft): void;
  readonly undo?: () => void;
  readonly redo?: () => void;
}

/** `undefined` stands for no draft. */
type State = WorkingCopy | undefined;

const MOST_UNDO = 200;
const BURST_GAP = 1_500;

class DraftHistory {
  states: State[] = [undefined];
  at = 0;
  id = newId();
  /** Of the record as this tab last read or wrote it. */
  private revision?: string;
  private isAuthor = false;
  private last: { burst?: unknown; time: number } = { time: 0 };

  constructor(
    private readonly table: string,
    private readonly subject: string,
  ) {
    const drafts = draftsOf(table, subject);
    const own = drafts.find(({ id }) => id === loadForTab(this.tabKey));
    this.open(own ?? drafts[0], own !== undefined);
  }

  get current(): State {
    return this.states[this.at];
  }

  open(draft: StoredDraft | undefined, isAuthor = false): void {
    Object.assign(this, {
      states: [draft?.copy],
      at: 0,
      id: draft?.id ?? newId(),
      revision: draft?.revision,
      isAuthor,
    });
    saveForTab(this.tabKey, isAuthor ? this.id : undefined);
  }

  push(state: State, burst?: unknown): void {
    const goesOn = burst !== undefined && burst === this.last.burst && Date.now() - this.last.time < BURST_GAP;
    this.states = [...this.states.slice(0, goesOn ? this.at : this.at + 1).slice(-MOST_UNDO), state];
    this.goTo(this.states.length - 1, burst);
  }

  goTo(index: number, burst?: unknown): void {
    this.last = { burst, time: Date.now() };
    this.at = index;
    this.store();
  }

  store(): void {
    if (this.isOvertaken()) this.id = newId();
    if (!this.current) removeDraft(this.table, this.id);
    this.revision = this.current && saveDraft(this.table, this.id, this.subject, this.current).revision;
    this.isAuthor = true;
    saveForTab(this.tabKey, this.id);
  }

  /** Called when another tab has written to the store. */
  catchUp(): void {
    if (!this.isOvertaken()) return;
    if (this.isAuthor) this.store();
    else this.open(loadDraft(this.table, this.id));
  }

  private isOvertaken(): boolean {
    return loadDraft(this.table, this.id)?.revision !== this.revision;
  }

  private get tabKey(): string {
    return JSON.stringify(["draft", this.table, this.subject]);
  }
}

/** Until it is edited, the copy is `base`, and so follows the table. From then on the browser keeps it. */
export function useWorkingCopy(table: string, subject: string, base: WorkingCopy): Editing {
  const [history] = useState(() => new DraftHistory(table, subject));
  const [, render] = useReducer((count: number, _: void) => count + 1, 0);
  const act = (work: () => void): void => {
    work();
    render();
  };
  useEffect(() => {
    const catchUp = (): void => act(() => history.catchUp());
    addEventListener("storage", catchUp);
    return () => removeEventListener("storage", catchUp);
  }, []);
  const changed = (fields: Partial<WorkingCopy>): WorkingCopy => ({ ...(history.current ?? base), ...fields });
  const step = (by: number): (() => void) | undefined =>
    history.at + by in history.states
      ? () => act(() => history.at + by in history.states && history.goTo(history.at + by))
      : undefined;
  return {
    copy: history.current ?? base,
    isEdited: history.current !== undefined,
    others: draftsOf(table, subject).filter(({ id }) => id !== history.id),
    change: (fields, burst) => act(() => history.push(changed(fields), burst)),
    amend(fields) {
      if (JSON.stringify(changed(fields)) === JSON.stringify(history.current)) return;
      history.states[history.at] = changed(fields);
      act(() => history.store());
    },
    discard: () => act(() => history.push(undefined)),
    release({ pattern, function: name }) {
      const { current } = history;
      if (current?.pattern === pattern && current.function === name) act(() => history.push(undefined));
    },
    switchTo: (other) => act(() => history.open(other)),
    undo: step(-1),
    redo: step(1),
  };
}

/** Sends the keyboard's and the menu's Undo and Redo to the draft, in place of each field's own history. */
export function useUndoKeys({ undo, redo }: Editing, isActive: boolean): void {
  useLayoutEffect(() => {
    if (!isActive) return;
    const run = (event: Event, action: (() => void) | undefined): void => {
      if (document.querySelector("dialog[open]")) return;
      event.preventDefault();
      action?.();
    };
    const onKey = (event: KeyboardEvent): void => {
      const key = (event.ctrlKey || event.metaKey) && !event.altKey ? event.key.toLowerCase() : "";
      if (key === "z" || (key === "y" && event.ctrlKey)) run(event, key === "y" || event.shiftKey ? redo : undo);
    };
    const onInput = (event: InputEvent): void => {
      if (event.inputType.startsWith("history")) run(event, event.inputType === "historyUndo" ? undo : redo);
    };
    const listening = new AbortController();
    addEventListener("keydown", onKey, { capture: true, signal: listening.signal });
    addEventListener("beforeinput", onInput, { capture: true, signal: listening.signal });
    return () => listening.abort();
  });
}

// What a stop of the stack may cost. An entry that expires before it is flushed takes with it the keys whose newest state
// it held, and perhaps unsent alerts. Only those are excused: every other key is still held to the plain run.
import type { EntryContents } from "../../lib/runtime/commit/entry";
import { ENTRY_LIFE } from "../../lib/runtime/commit/journal";
import { Violation } from "./world";

export class Loss {
  /** The journals that lost an entry which they still needed. */
  readonly journals = new Set<string>();
  /** The texts of the keys that lost state. */
  readonly keys = new Set<string>();
  /** The alerts, notices and rejected records from before a loss. Their messages may have been unsent. */
  readonly excused = new Set<unknown>();
  /** Whether any entry expired. A manifest that lags may name one that was flushed already. */
  hasExpiredEntries = false;
  /** For each journal that is not sealed, the entries that it needs. */
  private readonly needed = new Map<string, { number: number; at: number }[]>();
  private readonly newest = new Map<string, { text: string; entry: object }>();

  onEntry(journal: string, number: number, { facts, keys }: EntryContents) {
    const entry = { number, at: facts.at };
    const start = facts.checkpoint?.start ?? 0;
    this.needed.set(journal, [...(this.needed.get(journal) ?? []).filter((each) => each.number >= start), entry]);
    if (facts.splitInto) this.needed.delete(journal);
    for (const { groupId, text } of keys) this.newest.set(`${groupId} ${text}`, { text, entry });
  }

  /** `expired` names the items that the TTL has just deleted, and `earlier` is all that was raised until now. */
  onExpiry(expired: readonly string[], now: number, earlier: readonly unknown[]) {
    this.hasExpiredEntries = expired.some((pk) => /^journal#.*#/.test(pk));
    for (const [journal, entries] of this.needed) {
      for (const entry of entries) {
        const isGone = expired.includes(`journal#${journal}#${entry.number}`);
        if (isGone && now - entry.at < ENTRY_LIFE) throw new Violation(`an entry of journal ${journal} expired early`);
        if (!isGone) continue;
        this.journals.add(journal);
        for (const key of this.newest.values()) if (key.entry === entry) this.keys.add(key.text);
      }
    }
    if (this.journals.size > 0) for (const raised of earlier) this.excused.add(raised);
  }
}

import type { Alert, Notice, Output, Position } from "../engine/output/alert";
import { causeOf } from "../core/cause";
import type { Rule } from "../rule/model/rule";
import { alertLetter, type Letter, noticeLetter } from "./letter";
import { FULL_OUTBOX_CHARACTERS } from "./limits";
import { countsOf, type RuleCounts } from "./report";
import type { Destinations } from "./delivery/sink";

/** What one attempt at one key has found. None of it leaves the process unless that attempt commits. */
export class Findings implements Output {
  readonly counts = new Map<Rule, RuleCounts>();
  private readonly written: Letter[] = [];
  /** Alerts share their events, and their texts do not. So once the outbox is full, they are written only as they are stored. */
  private readonly unwritten: (() => Letter[])[] = [];
  private characters = 0;
  private notices = 0;

  constructor(
    private readonly destinations: Destinations,
    private readonly rules: readonly { readonly rule: Rule }[],
    /** Unique to the commit. */
    private readonly occasion: string,
  ) {}

  get isEmpty(): boolean {
    return this.written.length === 0;
  }

  get isFull(): boolean {
    return this.characters >= FULL_OUTBOX_CHARACTERS;
  }

  /** Whether all of it is small enough to be joined in memory. */
  get isWritten(): boolean {
    return this.unwritten.length === 0;
  }

  alert(alert: Alert, rule: Rule, positions: () => Record<string, Position[]>): void {
    countsOf(this.counts, rule)[alert.kind === "match" ? "matches" : "timeouts"]++;
    this.add(() => {
      const [letter, notice] = alertLetter(alert, rule, positions, this.destinations);
      return notice ? [letter, noticeLetter(notice, "", this.destinations)] : [letter];
    });
  }

  notice(notice: Notice): void {
    const { kind, ruleId, ruleVersion, tenant, count = 1 } = notice;
    const about = ({ rule }: { rule: Rule }): boolean =>
      rule.id === ruleId && rule.version === ruleVersion && rule.tenant === tenant;
    const overflowed = kind === "overflow" && this.rules.find(about);
    if (overflowed) countsOf(this.counts, overflowed.rule).overflows += count;
    const occasion = `${this.occasion} ${this.notices++}`;
    this.add(() => [noticeLetter(notice, occasion, this.destinations)]);
  }

  conditionFailed(rule: Rule, error: unknown): void {
    const counts = countsOf(this.counts, rule);
    counts.conditionErrors++;
    counts.lastError = causeOf(error);
  }

  *letters(): Iterable<Letter> {
    yield* this.written;
    for (const write of this.unwritten) yield* write();
  }

  private add(write: () => Letter[]): void {
    if (this.isFull) return void this.unwritten.push(write);
    for (const letter of write()) {
      this.written.push(letter);
      this.characters += letter.body.length;
    }
  }
}

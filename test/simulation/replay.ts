import type { Alert, Notice, Output } from "../../lib/engine/output/alert";
import type { KeyState } from "../../lib/engine/key-state";
import type { RuleSet } from "../../lib/engine/rule-set";
import type { Rule } from "../../lib/rule/model/rule";
import type { SimulatedRecord } from "./broker";
import type { KeyHistory, Ledger, Move } from "./ledger";
import type { Scenario } from "./scenario";
import { Violation } from "./world";

const UNHEARD: Output = { alert() {}, notice() {}, conditionFailed() {} };

/** What the plain runs raised. */
export class Expected implements Output {
  readonly alerts = new Map<string, { alert: Alert; rule: Rule; isDraining: boolean }>();
  readonly notices: Notice[] = [];
  /** Those of the commit that is being replayed. */
  rules: RuleSet;

  alert(alert: Alert, rule: Rule) {
    const isDraining = this.rules.rules.some((deployed) => deployed.rule === rule && deployed.drains);
    this.alerts.set(alert.id, { alert, rule, isDraining });
  }

  notice(notice: Notice) {
    this.notices.push(notice);
  }

  conditionFailed() {}
}

/**
 * Runs one key in memory over the order that was committed. That order must be one that the log allows, and each record
 * that it leaves out must be announced as late, or be one that would have changed nothing at its place.
 */
export class Replay {
  private readonly moves: Move[];
  /** Whether the key's events are put in order of time, and not taken as they arrive. */
  private readonly sorts: boolean;

  constructor(
    private readonly history: KeyHistory,
    private readonly late: Set<SimulatedRecord>,
    private readonly ledger: Ledger,
    { inEventTime, settings }: Scenario,
  ) {
    this.moves = history.commits.flatMap((commit) => commit.moves);
    const takesAtOnce = settings.partitionedByKey && history.group.isDefault && settings.maxOutOfOrder === 0;
    this.sorts = inEventTime && !takesAtOnce;
  }

  run(out: Expected) {
    const { key, group, commits } = this.history;
    this.checkOrder();
    const omitted = this.omitted();
    let state = group.create(key);
    let generation: number;
    const probe = (place: number) => omitted.get(place)?.forEach((record) => this.checkIdle(record, state));

    probe(0);
    for (const commit of commits) {
      out.rules = this.ledger.ruleSets.get(commit.generation);
      // The state is stored only to bring it under new rules.
      if (commit.generation !== generation) state = this.under((generation = commit.generation), state, out);
      commit.moves.forEach((move, index) => {
        if (move.record) this.take(state, move, out);
        else state.advance(move.time, out);
        probe(commit.start + index + 1);
      });
      if (commit.dueAt > state.due) this.fail("was stored as due later than its first deadline");
      if (commit.expires && state.hasRuns) this.fail("was set to expire while it had runs");
    }
    if (state.hasRuns) this.fail("has runs that no timer ended");
  }

  /** An event that waited through a change of rules has the fields that the earlier ones kept. */
  private take(state: KeyState, { time, record, event, generation }: Move, out: Output) {
    if (time < state.clock) this.fail(`took event ${record.event.n} before its clock`);
    const arrivedUnder = this.history.accepted.get(record);
    const given = arrivedUnder === generation ? record.event : event;
    state.take(given, time, this.ledger.positionOf(record), out, arrivedUnder, "t" in given);
  }

  private checkOrder() {
    const takes = this.moves.filter(({ record }) => record);
    takes.forEach(({ record, time }, index) => {
      const { n } = record.event;
      if (this.late.has(record)) this.fail(`took event ${n}, and called it late`);
      for (const earlier of takes.slice(0, index)) {
        if (earlier.record === record) this.fail(`took event ${n} twice`);
        const overtook = earlier.record.log === record.log && earlier.record.offset > record.offset;
        if (this.sorts ? earlier.time > time || (earlier.time === time && overtook) : overtook) {
          this.fail(`took event ${n} after event ${earlier.record.event.n}`);
        }
      }
    });
  }

  /** By the number of moves that come before them. */
  private omitted() {
    const omitted = new Map<number, SimulatedRecord[]>();
    for (const [record, { after, time }] of this.history.settled) {
      if (this.late.has(record) || this.moves.some((move) => move.record === record)) continue;
      const place = this.sorts
        ? this.moves.findLastIndex((move) => move.time <= time && !precedes(record, move.record)) + 1
        : Math.max(after, this.moves.findLastIndex((move) => precedes(move.record, record)) + 1);
      omitted.set(place, [...(omitted.get(place) ?? []), record]);
    }
    return omitted;
  }

  /** A rule that has seen a record must see those after it in the partition, whichever rules finished them. */
  private checkIdle(record: SimulatedRecord, state: KeyState) {
    const { settled, accepted } = this.history;
    const before = [...accepted].filter(([other]) => precedes(other, record)).map(([, generation]) => generation);
    const copy = this.under(Math.max(settled.get(record).generation, ...before), state, UNHEARD);
    const time = Math.max(settled.get(record).time, copy.clock);
    copy.advance(time, UNHEARD);
    copy.changed = false;
    copy.take(record.event, time, "omitted", UNHEARD);
    if (copy.changed) this.fail(`never took event ${record.event.n}, which would have changed it`);
  }

  private under(generation: number, state: KeyState, out: Output) {
    return this.ledger.ruleSets.get(generation).group(this.history.group.id).restore(state.key, state.encode(), out);
  }

  private fail(what: string): never {
    throw new Violation(`the key ${this.history.key} ${what}`);
  }
}

function precedes(a: SimulatedRecord | undefined, b: SimulatedRecord | undefined) {
  return a !== undefined && a.log === b?.log && a.offset < b.offset;
}

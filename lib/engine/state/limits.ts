/**
 * Contains a runaway key. One rule at one key is limited in its runs, the events that they hold, the work that an event
 * causes, and the alerts that it raises. Whatever a limit drops is counted and announced in an overflow notice.
 *
 * Every limit counts, and none reads a clock. The counts are stored with the runs, so the result is the same however
 * the events are cut into batches. Work and alerts are each a leaky bucket: their cost is added to a debt, each event
 * pays off a fixed allowance, and the limit applies once the debt is full. So a burst passes, and a flood does not.
 */
import { formatDuration } from "../../core/duration";
import { formatCount, overLimit } from "../../core/text";
import type { Rule } from "../../rule/model/rule";
import { isAtEvent, type KeyContext } from "../nfa/context";
import type { Run } from "../nfa/runs";
import type { Notice } from "../output/alert";
import type { QueuedMatch, RuleState } from "./rule-state";

/** The most complete matches that one rule's earlier runs may hold back for one key. */
export const MAX_HELD_MATCHES = 10_000;

/** The longest that a dropped run goes unannounced. */
export const NOTICE_INTERVAL = 3_600_000;

/** A runaway key is announced at once, and then each time its losses have grown by this factor. */
const NOTICE_GROWTH = 100;

/**
 * The work counted for a `having` over a run's events, besides its expression's steps. Under a closing loop every run
 * completes again at each event, with a summary of its own to fetch and update, and this stops that at about 100 runs.
 */
export const HAVING_WORK = 200;

/** What each event pays off. No alert costs more, so a rule that raises one alert for each event is never cut. */
const ALERT_ALLOWANCE = 100;
/** An alert costs this, and one more for each of its events. */
const ALERT_BASE_COST = 8;
/** A smaller debt of alerts is forgiven, so that an ordinary key has none to store. */
const SMALL_ALERT_DEBT = 1_000;

export interface RuleLimits {
  /** The sum of the weights of the runs' histories. */
  readonly heldEvents: number;
  /** The runs that one event may make, before `maxRuns` is applied. */
  readonly newRuns: number;
  /** A unit of work is a condition tested for a run, a run made, or a step of an expression over a run's events. */
  readonly workPerEvent: number;
  readonly mostWork: number;
  readonly mostAlertCost: number;
  readonly reasons: Readonly<Record<"age" | "heldEvents" | "newRuns" | "work" | "alerts", string>>;
}

const known = new Map<string, RuleLimits>();

/** The limits grow with `maxRuns`, so that one option raises them all. */
export function limitsOf(maxRuns: number, maxRunAge: number): RuleLimits {
  const runs = Math.max(maxRuns, 1_000);
  const name = `${runs} ${maxRunAge}`;
  if (!known.has(name)) {
    const [heldEvents, newRuns, workPerEvent] = [50 * runs, 10 * runs, 20 * runs];
    const reasons = {
      age: `runs with no window were dropped at the age limit of ${formatDuration(maxRunAge)}`,
      heldEvents: `the runs held too many events (limit ${formatCount(heldEvents)}); some runs were dropped`,
      newRuns: `one event made too many runs (limit ${formatCount(newRuns)}); the rest were dropped`,
      work: `the runs took too much work (limit ${formatCount(workPerEvent)} steps for each event); some were dropped`,
      alerts: "the rule raised far more alerts than the key had events; those beyond its share were dropped",
    };
    const mostAlertCost = ALERT_ALLOWANCE * runs + 2 * SMALL_ALERT_DEBT;
    known.set(name, { heldEvents, newRuns, workPerEvent, mostWork: 100 * workPerEvent, mostAlertCost, reasons });
  }
  return known.get(name)!;
}

/** The runs or alerts that were dropped for one cause. */
export interface DropCount {
  readonly cause: "runs" | "held" | "age" | "size" | "events" | "work" | "alerts";
  reason: string;
  announced: number;
  pending: number;
  readonly due: number;
}

/** What a rule has spent at a key beyond its allowances. It is forgotten at `until`, an hour after it last grew. */
export interface Debt {
  readonly work: number;
  readonly alerts: number;
  readonly until: number;
}

/** Pays for an alert of this many events. If the rule may raise no more, counts it as dropped and returns false. */
export function chargeAlert(state: RuleState, at: KeyContext, events: number): boolean {
  const { mostAlertCost, reasons } = state.active.limits;
  if ((debtAt(state, at.time)?.alerts ?? 0) + at.alertCost >= mostAlertCost) {
    countDropped(state, at, "alerts", 1, reasons.alerts);
    return false;
  }
  at.alertCost += Math.min(ALERT_BASE_COST + events, ALERT_ALLOWANCE);
  return true;
}

/** Adds the work of this event or deadline to the debt. Returns whether the debt overflowed. */
export function chargeWork(state: RuleState, at: KeyContext): boolean {
  const { workPerEvent, mostWork } = state.active.limits;
  if (!state.debt && at.work <= workPerEvent) return false;
  const debt = debtAt(state, at.time);
  const work = Math.max(0, (debt?.work ?? 0) + at.work - workPerEvent);
  setDebt(state, at, Math.min(work, mostWork), debt?.alerts ?? 0);
  return work > mostWork;
}

/** Adds the alerts of this event or deadline to the debt. Only an event pays any of it off. */
export function closeAlertAccount(state: RuleState, at: KeyContext): void {
  if (state.debt || at.alertCost > SMALL_ALERT_DEBT) {
    const debt = debtAt(state, at.time);
    const alerts = (debt?.alerts ?? 0) + at.alertCost - (isAtEvent(at) ? ALERT_ALLOWANCE : 0);
    setDebt(state, at, debt?.work ?? 0, alerts > SMALL_ALERT_DEBT ? alerts : 0);
  }
  at.alertCost = 0;
}

function debtAt({ debt }: RuleState, time: number): Debt | undefined {
  return debt && time < debt.until ? debt : undefined;
}

function setDebt(state: RuleState, at: KeyContext, work: number, alerts: number): void {
  const old = debtAt(state, at.time);
  const until = old && work <= old.work && alerts <= old.alerts ? old.until : at.time + NOTICE_INTERVAL;
  state.debt = work > 0 || alerts > 0 ? { work, alerts, until } : undefined;
  state.updateKeepUntil();
}

export function countDropped(
  state: RuleState,
  at: KeyContext,
  cause: DropCount["cause"],
  count: number,
  reason: string,
): void {
  const dropCounts = (state.dropCounts ??= []);
  const dropped = dropCounts.find((dropped) => dropped.cause === cause);
  if (dropped) {
    dropped.reason = reason;
    dropped.pending += count;
  } else {
    dropCounts.push({ cause, reason, announced: 0, pending: count, due: at.time + NOTICE_INTERVAL });
  }
}

/** Sends the notices that should wait no longer. Everything that was dropped is in the count of exactly one. */
export function announceDropped(state: RuleState, at: KeyContext): void {
  const open = state.dropCounts?.filter((dropped) => {
    const closes = state.size === 0 || dropped.due <= at.time;
    if (dropped.pending > (closes ? 0 : dropped.announced * NOTICE_GROWTH)) {
      at.out.notice(overflowNotice(state.active.rule, at.key, dropped.reason, dropped.pending));
      dropped.announced += dropped.pending;
      dropped.pending = 0;
    }
    return !closes;
  });
  state.dropCounts = open?.length ? open : undefined;
  state.recount();
}

export function overflowNotice(
  { id, version, tenant }: Pick<Rule, "id" | "version" | "tenant">,
  key: readonly unknown[],
  reason: string,
  count: number,
): Notice {
  return {
    kind: "overflow",
    reason,
    count,
    ruleId: id,
    ruleVersion: version,
    ...(tenant !== undefined && { tenant }),
    key,
  };
}

export function dropBeyondMaxRuns(state: RuleState, at: KeyContext): void {
  const { maxRuns } = state.active.rule.options;
  const reason = `${overLimit("runs", state.size, maxRuns)}; the oldest were dropped, sparing those nearest to a match`;
  dropRuns(state, at, leastPromising(state.runs(), state.size - maxRuns), "runs", reason);
}

/** For the limits that do not say how many runs must go. */
export function dropQuarter(state: RuleState, at: KeyContext, cause: DropCount["cause"], reason: string): void {
  if (state.size > 0) dropRuns(state, at, leastPromising(state.runs(), Math.ceil(state.size / 4)), cause, reason);
}

/**
 * Chooses the oldest among the runs that have no more events than the average. Were it simply the oldest, a count
 * above `maxRuns` could never be reached. If nearly all runs are above the average, none is spared, since old runs that
 * wait in vain would otherwise keep every new one out.
 */
function leastPromising(runs: Run[], count: number): Run[] {
  let events = 0;
  for (const run of runs) events += run.history.length;
  const behind = runs.filter((run) => run.history.length * runs.length <= events);
  const pool = behind.length * 4 >= runs.length ? behind : runs;
  if (count === 1) return [pool.reduce((oldest, run) => (byAge(run, oldest) < 0 ? run : oldest))];
  if (count <= pool.length) return pool.sort(byAge).slice(0, count);
  const ahead = runs.filter((run) => run.history.length * runs.length > events);
  return pool.concat(leastPromising(ahead, count - pool.length));
}

/** Complete matches are never dropped to make room: the runs that hold them back are. */
export function dropHolders(state: RuleState, at: KeyContext, queue: readonly QueuedMatch[]): void {
  const reason = `${overLimit("held matches", queue.length, MAX_HELD_MATCHES)}; the runs that held them were dropped`;
  const holders = state.runs().filter(({ history }) => history.first.seq < queue[0].history.first.seq);
  dropRuns(state, at, holders, "held", reason);
}

export function dropRuns(
  state: RuleState,
  at: KeyContext,
  runs: readonly Run[],
  cause: DropCount["cause"],
  reason: string,
): void {
  const { tracer, rule } = state.active;
  const dropped = runs.length > 1 ? new Set(runs) : undefined;
  state.remove((run) => (dropped ? dropped.has(run) : run === runs[0]));
  for (const { history, nfaState } of runs) tracer?.ended?.(rule, at, history, nfaState, { cause: "overflow" });
  countDropped(state, at, cause, runs.length, reason);
}

export function byAge({ history: a }: Run, { history: b }: Run): number {
  return a.first.seq - b.first.seq || a.buffered.seq - b.buffered.seq;
}

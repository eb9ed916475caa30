import { Pattern, type RuleRow } from "lambda-cep";

/** Keyed by `user`, and timed by `t`. */
export type Activity = {
  readonly n: number;
  readonly t: number;
  readonly user: string;
  readonly action: number;
  readonly kind: string;
  readonly amount: number;
  readonly merchant: string;
};

export interface Traffic {
  readonly events: number;
  readonly users: number;
  /** Milliseconds from one event to the next. */
  readonly step: number;
}

export interface Workload extends Traffic {
  /** `flink/Workloads.java` has the same rules under this name. */
  readonly name: string;
  readonly patterns: () => Pattern[];
  /** The least that our speed may be, as a multiple of Flink's. */
  readonly timesFlink: number;
}

/** The best of `PASSES` passes over a workload. */
export interface Speed {
  readonly matches: number;
  /** Of CPU. */
  readonly seconds: number;
}

export const PASSES = 3;
export const KEY_AND_TIME = { key: ["user"], timeField: "t" };
export const FIRST_TIME = 1_700_000_000_000;

const PAST = "SKIP_PAST_LAST_EVENT";
const ACTIONS = [0, 0, 0, 1, 2];
const KINDS = ["view", "view", "view", "view", "cart", "cart", "pay", "login", "fail", "transfer"];

export function merchantRules(count: number): Pattern[] {
  return Array.from({ length: count }, (_, i) =>
    Pattern.begin("probe", PAST)
      .where(`merchant == 'm${i}' && amount < ${200 + (i % 300)}`)
      .followedBy("drain")
      .where(`kind == 'transfer' && amount > ${500 + (i % 400)}`)
      .within("5m"),
  );
}

export const WORKLOADS: readonly Workload[] = [
  {
    name: "tutorial",
    events: 1_000_000,
    users: 10_000,
    step: 5,
    timesFlink: 6,
    patterns: () => [
      Pattern.begin("start", PAST).where("action == 0").timesOrMore(3).followedBy("end").where("action != 1"),
    ],
  },
  {
    name: "takeover",
    events: 1_000_000,
    users: 10_000,
    step: 2,
    timesFlink: 10,
    patterns: () => [
      Pattern.begin("fails", PAST)
        .where("kind == 'fail'")
        .times(2)
        .followedBy("login")
        .where("kind == 'login'")
        .followedBy("drain")
        .where("kind == 'transfer' && amount > lastOf('login', 'amount')")
        .within("10m"),
    ],
  },
  {
    name: "absence",
    events: 1_000_000,
    users: 10_000,
    step: 5,
    timesFlink: 8,
    patterns: () => [
      Pattern.begin("carts", PAST)
        .where("kind == 'cart'")
        .times(3)
        .notFollowedBy("paid")
        .where("kind == 'pay'")
        .within("10m"),
    ],
  },
  {
    name: "hot-key",
    events: 100_000,
    users: 4,
    step: 20,
    timesFlink: 800,
    patterns: () => [
      Pattern.begin("view")
        .where("kind == 'view'")
        .followedBy("big")
        .where("kind == 'transfer' && amount > 990")
        .next("pay")
        .where("kind == 'pay'")
        .within("1m"),
    ],
  },
  { name: "rules-100", events: 100_000, users: 5_000, step: 10, timesFlink: 300, patterns: () => merchantRules(100) },
  {
    name: "rules-1000",
    events: 20_000,
    users: 5_000,
    step: 10,
    timesFlink: 1_000,
    patterns: () => merchantRules(1_000),
  },
];

/** For aggregates over an hour: nearly three hours, in which a user has 36 events an hour. */
export const HOURLY = { name: "count-and-sum", events: 1_000_000, users: 10_000, step: 10 };

export function workloadNamed(name: string): Workload {
  return WORKLOADS.find((workload) => workload.name === name)!;
}

export function rowsOf(patterns: readonly Pattern[]): RuleRow[] {
  return patterns.map((pattern, i) => ({ id: `r${i}`, version: 1, pattern: JSON.stringify(pattern) }));
}

/** The same events at every call. */
export function* eventsOf({ events, users, step }: Traffic): Generator<Activity> {
  const below = seededDraws();
  for (let i = 0; i < events; i++) {
    yield {
      n: i + 1,
      t: FIRST_TIME + Math.floor(i * step),
      user: `u${1 + below(users)}`,
      action: ACTIONS[below(ACTIONS.length)],
      kind: KINDS[below(KINDS.length)],
      amount: 1 + below(1_000),
      merchant: `m${below(1_000)}`,
    };
  }
}

/** The events as a reader of JSON has them, whose strings and objects are laid out unlike those of a literal. */
export function parsedEventsOf(traffic: Traffic): Activity[] {
  return Array.from(eventsOf(traffic), (event) => JSON.parse(JSON.stringify(event)) as Activity);
}

/** SplitMix32, since `Math.random` takes no seed. */
export function seededDraws(): (bound: number) => number {
  let state = 1;
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return Math.floor((((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32) * bound);
  };
}

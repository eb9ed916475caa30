import { JOURNAL_LIMITS } from "../../lib/runtime/limits";
import { DEFAULT_SETTINGS } from "../../lib/runtime/runtime";
import type { Random } from "./random";

/** How likely each fault is at each occasion for it, in a seed that has it. */
const RATES = {
  crash: 0.02,
  throttling: 0.02,
  "lost reply": 0.03,
  "repeated call": 0.1,
  "split read": 0.3,
  "cold start": 0.3,
  "expired item": 0.5,
  "more shards": 0.02,
  "destination down": 0.1,
  "slow call": 0.04,
  "lagging index": 0.6,
  rebalance: 0.15,
  "stale invocation": 0.03,
  "lost acknowledgement": 0.15,
  "group reset": 0.01,
  "stalled partition": 0.02,
  "long outage": 0.004,
  "new partition": 0.02,
  "topic made anew": 0.01,
  "transaction marker": 0.2,
  "skewed clock": 0.2,
  "bad record": 0.1,
  "sink fails in part": 0.2,
  "rule change": 0.08,
  "racing refresher": 0.3,
  "damaged snapshot": 0.05,
  "slow flush": 0.3,
  "slow watermark read": 0.05,
  "alerts left in format 1": 0.6,
};

/** Some races need several stale invocations and a change of rules at one key, which chance alone seldom brings. */
const CONTEST = { "stale invocation": 0.4, "slow call": 0.04, "rule change": 0.25, "racing refresher": 0.3 };

/** A key must change while its first flush is under way, and then end, for a stale item to be left behind. */
const FLUSH_RACE = { "slow flush": 0.7, "rule change": 0, "long outage": 0 };

/** An invocation must stall while the rules change and the watermark moves, and then meet a shard that saw neither. */
const RULE_RACE = { "slow watermark read": 0.7, "rule change": 0.3 };

/** The model of format 1 knows only one topic of each name. An old function must stall to meet a new one at a key. */
const UPGRADE = { "topic made anew": 0, "stale invocation": 0.15, "alerts left in format 1": 0.6 };

/** Three writers must offer the same number within a second to use up its partition key. */
const CROWD = { "stale invocation": 0.2, "repeated call": 0.2 };

/** Offsets that are lost no longer tell a repeated record, or a new topic's, from the next one. */
const STOP = { "topic made anew": 0, "group reset": 0 };

export type Fault = keyof typeof RATES;
export const FAULTS = Object.keys(RATES) as Fault[];
export type Scenario = ReturnType<typeof scenarioOf>;

/** Each seed has only some of the faults: with all at once, the frequent ones would keep the rare races from arising. */
export function scenarioOf(random: Random) {
  const isContest = random.chance(0.3);
  const theme = isContest
    ? undefined
    : random.pick(["flush race", "rule race", "upgrade", "stop", "large entries", ...Array(4)]);
  const isFlushRace = theme === "flush race";
  const isRuleRace = theme === "rule race";
  const inEventTime = random.chance(isContest ? 0.2 : 0.5);
  const topics = random.chance(0.2) ? ["events", "more"] : ["events"];
  const partitionedByKey = topics.length === 1 && random.chance(isContest ? 0.25 : 0.5);
  const rates = Object.fromEntries(
    FAULTS.map((fault) => [fault, random.chance(isContest || isRuleRace ? 0.15 : 0.45) ? RATES[fault] : 0]),
  );
  if (isContest) Object.assign(rates, CONTEST, random.chance(0.4) && { "rule change": 0 });
  Object.assign(
    rates,
    { "flush race": FLUSH_RACE, "rule race": RULE_RACE, upgrade: UPGRADE, "large entries": CROWD, stop: STOP }[theme],
  );
  return {
    rates: rates as Record<Fault, number>,
    isContest,
    isFlushRace,
    isRuleRace,
    /** The number of records after which the new release is deployed over one of format 1. */
    upgradeAfter: theme === "upgrade" ? random.between(3, 10) : 0,
    /** Whether the stack is stopped half way, for about as long as entries last. */
    stops: theme === "stop",
    /** Whether entries are cut into parts, and are billed as if they were of full size. */
    hasLargeEntries: theme === "large entries",
    /** Whether each shard has a timers worker of its own. */
    sharesTimers: isRuleRace || random.chance(0.5),
    isUnabridged: random.chance(0.05),
    inEventTime,
    topics,
    records: random.between(isRuleRace ? 16 : 6, 24),
    partitions: theme === "large entries" ? 3 : isRuleRace ? 1 : random.between(1, 3),
    /** The kinds of event, each as often as it should come. */
    kinds: isContest ? "abbbc" : isFlushRace ? "ab" : isRuleRace ? "acccc" : "aaabbcx",
    users: isContest ? 1 : isFlushRace || isRuleRace ? 4 : random.between(1, 3),
    usersSpanPartitions: !partitionedByKey && random.chance(isContest ? 0.8 : 0.6),
    /** As when retention has removed the topic's start. */
    firstOffset: !rates["skewed clock"] && random.chance(0.3) ? 5 : 0,
    largestBatch: random.pick([2, 4, 12]),
    /** How often the consumer gets its turn, beside the producer's one. */
    consumerPace: isContest || (theme && theme !== "stop") ? 2 : random.pick([0.3, 0.6, 1]),
    /** The most calls that are answered before more invocations start. */
    callsAtOnce: isContest || theme ? 24 : 12,
    sinkRefuses: random.chance(0.2),
    alertBytes: random.chance(0.15) ? 330 : 1_000_000,
    settings: {
      ...DEFAULT_SETTINGS,
      maxOutOfOrder: inEventTime ? random.pick([0, 1_000, 3_000]) : 0,
      maxAhead: 60_000,
      partitionedByKey,
      sliceSize: random.pick([2, 5, 1_000]),
      concurrency: random.pick([1, 50]),
      shards: isRuleRace ? 3 : random.pick([1, 1, 1, 2, 3]),
      // Small limits make flushes, entries in parts, slices that are cut and full outboxes common.
      limits: {
        ...JOURNAL_LIMITS,
        entries: isRuleRace ? 1_000 : random.pick(isFlushRace ? [6, 12] : [6, 6, 12, 1_000]),
        age: isFlushRace || isRuleRace ? 60_000 : random.pick([3_000, 60_000, JOURNAL_LIMITS.age]),
        ...((theme === "large entries" || (theme !== "stop" && random.chance(0.05))) && { partBytes: 400 }),
        ...(random.chance(0.1) && { commitCharacters: 300 }),
        ...(random.chance(0.1) && { unsentBytes: 1_200 }),
      },
    },
  };
}

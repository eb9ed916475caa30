// A back-test reads a history once, in chunks, and gives each chunk to a `Trial`: one set of rules, run in memory, with
// counts of what they did (trial.ts). A diff runs two trials side by side, and pairs their alerts as gained, lost or
// kept (pairing.ts). If the cost is asked for, the same chunks also go through the deployed runtime (cost/estimate.ts).
import { withoutLate } from "../../connectors/files/time-order";
import { millisecondsOf } from "../../rule/builder/pattern-input";
import type { RuleRow } from "../../rule/read-rule";
import type { Cost, CostOptions, Estimate } from "../cost/estimate";
import { chunksOf, type EventHistory, type MatchSettings } from "../history";
import type { Side } from "./changes";
import { Pairing, type RuleChanges } from "./pairing";
import { Trial, type TrialResult } from "./trial";

interface HistoryOptions extends MatchSettings {
  readonly events: EventHistory;
  /** How many samples and keys each list has; by default 5. */
  readonly samples?: number;
  /** Also estimates units, the size of the state and the bill, which takes several times as long. */
  readonly cost?: CostOptions;
  /** Called now and then with the number of events so far. What it throws ends the analysis. */
  readonly onProgress?: (events: number) => void;
}

export interface BacktestOptions extends HistoryOptions {
  readonly rules: readonly RuleRow[];
}

export interface DiffOptions extends HistoryOptions {
  readonly before: readonly RuleRow[];
  readonly after: readonly RuleRow[];
}

export interface Backtest extends TrialResult {
  /** If it was asked for, and there is a rule. */
  readonly cost?: Cost;
}

export interface Diff {
  readonly gained: number;
  readonly lost: number;
  readonly kept: number;
  readonly rules: readonly RuleChanges[];
  readonly before: Backtest;
  readonly after: Backtest;
}

const DEFAULT_SAMPLES = 5;

/** Runs rules over a history, and sums up what they did. */
export async function backtest(options: BacktestOptions): Promise<Backtest> {
  const [result] = await replay(options, [new Trial(options, listedIn(options))]);
  return result;
}

/** Runs each of several sets of rules by itself, in one pass over the history. */
export function backtestEach(options: HistoryOptions, sets: readonly (readonly RuleRow[])[]): Promise<Backtest[]> {
  return replay(
    options,
    sets.map((rules) => new Trial({ ...options, rules }, listedIn(options))),
  );
}

/** Runs two sets of rules over one history, and compares their alerts rule by rule. */
export async function diff(options: DiffOptions): Promise<Diff> {
  const listed = listedIn(options);
  const trialOf = (side: Side): Trial =>
    new Trial({ ...options, rules: options[side] }, listed, (sample, times) => pairing.add(side, sample, times));
  const trials = [trialOf("before"), trialOf("after")];
  const pairing: Pairing = new Pairing(trials[0].rules, trials[1].rules, listed);
  const [before, after] = await replay(options, trials);
  const rules = pairing.result();
  const total = (name: "gained" | "lost" | "kept"): number => rules.reduce((sum, rule) => sum + rule[name], 0);
  return { gained: total("gained"), lost: total("lost"), kept: total("kept"), rules, before, after };
}

function listedIn({ samples = DEFAULT_SAMPLES }: HistoryOptions): number {
  if (Number.isInteger(samples) && samples >= 0) return samples;
  throw new RangeError(`samples must be a whole number, 0 or more; it is ${samples}`);
}

async function replay(options: HistoryOptions, trials: readonly Trial[]): Promise<Backtest[]> {
  const estimates = options.cost && (await estimatesFor(trials, options.cost));
  let events = 0;
  for await (const chunk of withoutLate(
    chunksOf(options.events, options),
    millisecondsOf(options.maxOutOfOrder ?? 0),
  )) {
    for (const trial of trials) trial.take(chunk);
    for (const estimate of estimates ?? []) await estimate?.take(chunk.events);
    events += chunk.events.length;
    options.onProgress?.(events);
  }
  return Promise.all(
    trials.map(async (trial, index) => {
      const result = trial.finish();
      const cost = await estimates?.[index]?.finish();
      return cost ? { ...result, cost } : result;
    }),
  );
}

/** With no rule, a deployment reads no event. */
async function estimatesFor(trials: readonly Trial[], cost: CostOptions): Promise<(Estimate | undefined)[]> {
  // Only an estimate needs the commit protocol, which the rest of the library need not load.
  const { Estimate } = await import("../cost/estimate");
  return trials.map(({ rules, options }) => (rules.length > 0 ? new Estimate(options, cost) : undefined));
}

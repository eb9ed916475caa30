import type { RuleResult } from "../analysis/backtest/rule-tally";
import type { MatchSettings } from "../analysis/history";
import { type Backtest, diff, type Diff, explain, type Explanation } from "../analysis/public";
import type { RuleRow } from "../rule/read-rule";
import type { Content, Desk, DraftRule, Focus, Watch } from "./api";
import { patternToPublish } from "./model/published";
import { historyOf } from "./table-view";

export interface TrialReport {
  readonly totals: Omit<Backtest, "rules">;
  readonly draft: RuleResult;
  /** The live version over the same events, if there is one, and how the draft's alerts differ from its. */
  readonly live?: { readonly result: RuleResult; readonly changes: Diff["rules"][number] };
  /** Of reading the file. */
  readonly warnings: readonly string[];
}

const LISTED_ALERTS = 100;
const LISTED_RUNS = 16;
const EVENTS_PER_REPORT = 2_000;

export async function tryDraft(desk: Desk, draft: DraftRule, { signal, onProgress }: Watch): Promise<TrialReport> {
  const { summary, versions } = historyOf(await desk.table.rows(), draft, desk.selection);
  const live = versions.find(({ version }) => version === summary?.live);
  const warnings: string[] = [];
  let reported = 0;
  const rows = {
    before: live ? [rowOf(draft, live, live.version!)] : [],
    after: [rowOf(draft, draft, (summary?.latest ?? 0) + 1)],
  };
  const { before, after, rules } = await diff({
    ...settingsOf(desk),
    ...rows,
    lists: await desk.lists?.of([...rows.before, ...rows.after], desk.selection.registry),
    events: { chunks: desk.sample.chunks(signal, (warning) => warnings.push(warning)) },
    samples: LISTED_ALERTS,
    onProgress: (events) => void (events - reported >= EVENTS_PER_REPORT && onProgress((reported = events))),
  });
  const { rules: results, ...totals } = after;
  return { totals, draft: results[0], live: live && { result: before.rules[0], changes: rules[0] }, warnings };
}

/** Without a key, it explains the one that came nearest to a match. */
export async function explainDraft(desk: Desk, draft: DraftRule & Focus, { signal }: Watch): Promise<Explanation> {
  const rules = [rowOf(draft, draft, 1)];
  const lists = await desk.lists?.of(rules, desk.selection.registry);
  const around = (time?: number): Promise<Explanation> =>
    explain({
      ...settingsOf(desk),
      rules,
      lists,
      // The trial has shown the reader's warnings.
      events: { chunks: desk.sample.chunks(signal, () => {}) },
      for: draft.key,
      limit: LISTED_RUNS,
      from: time,
      to: time,
    });
  const whole = await around();
  if (draft.at === undefined || whole.runs.length === whole.totals.runs) return whole;
  const part = await around(draft.at);
  return part.runs.length > 0 ? { ...part, totals: whole.totals } : whole;
}

function settingsOf({ sample, selection }: Desk): MatchSettings {
  const { key, timeField, timeUnit, timeZone, maxOutOfOrder, timeouts } = sample.survey.reading;
  return { ...selection.registry, key, timeField, timeUnit, timeZone, maxOutOfOrder, timeouts };
}

/** As a live version that has always applied, so that both sides see the whole history. */
function rowOf({ id, tenant }: DraftRule, content: Content, version: number): RuleRow {
  return { id, tenant, version, pattern: patternToPublish(content.pattern, false), function: content.function };
}

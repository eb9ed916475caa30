// Tries a draft on the event files: against the live version, on one key, or with several values for one of its numbers.
import { backtestEach } from "../analysis/backtest/backtest";
import type { RuleResult } from "../analysis/backtest/rule-tally";
import { chooseRule } from "../analysis/explain/choose-rule";
import type { MatchSettings } from "../analysis/history";
import { type Backtest, diff, type Diff, explain, type Explanation } from "../analysis/public";
import { counted, keyInWords } from "../analysis/wording";
import type { EventChunk } from "../connectors/files/event-file";
import { keyText } from "../engine/key";
import type { KeyGroup } from "../engine/key-group";
import { ALERTS_SOURCE } from "../rule/model/rule";
import { readRule, type RuleRow } from "../rule/read-rule";
import { type AlertList, keepAlerts, MOST_ALERTS, PAGE_SIZE } from "./alert-pages";
import type { Content, DraftRule, Focus } from "./api";
import type { StudioContext, CallControl } from "./context";
import { patternToPublish } from "./model/published";
import { RequestError } from "./request-error";
import { numbersOf, type RuleNumber, withNumber } from "./rule-numbers";
import { TableView } from "./table-view";

export interface TrialReport {
  /** Names the trial, for its later pages of alerts. The lists here hold the first page. */
  readonly id: string;
  readonly pageSize: number;
  /** How many alerts of each list can be paged through and exported. */
  readonly listed: Record<AlertList, number>;
  readonly totals: Omit<Backtest, "rules">;
  readonly draft: RuleResult;
  /** The live version over the same events, if there is one, and how the draft's alerts differ from its. */
  readonly live?: { readonly result: RuleResult; readonly changes: Diff["rules"][number] };
  /** The rules that ran beside the draft, because it reads their alerts. */
  readonly beside?: readonly string[];
  readonly numbers: readonly RuleNumber[];
  /** Of reading the file. */
  readonly warnings: readonly string[];
}

export interface CurvePoint {
  readonly value: number;
  readonly alerts: number;
}

const LISTED_RUNS = 16;
const EVENTS_PER_REPORT = 2_000;

export async function tryDraft(context: StudioContext, draft: DraftRule, control: CallControl): Promise<TrialReport> {
  const view = await TableView.read(context);
  const { summary, live } = view.historyOf(draft);
  const liveRows = live ? [rowOf(draft, live, live.version!)] : [];
  const draftRow = rowOf(draft, draft, Math.max(0, Math.floor(summary?.latest ?? 0)) + 1);
  const { settings, beside } = await setUpTrial(context, [draftRow, ...liveRows], view);
  const warnings: string[] = [];
  const { before, after, rules } = await diff({
    ...settings,
    before: live ? [...liveRows, ...beside] : [],
    after: [draftRow, ...beside],
    events: { chunks: context.sample.chunks(control.signal, (warning) => warnings.push(warning)) },
    samples: MOST_ALERTS,
    onProgress: throttled(control),
  });
  const isOwn = ({ ruleId }: { ruleId: string }): boolean => ruleId === draft.id;
  const { rules: results, ...totals } = after;
  const [result, changes] = [results.find(isOwn)!, rules.find(isOwn)!];
  const { gained, lost, kept } = changes.samples;
  const fields = groupOf(settings, [draftRow, ...beside]).fieldNames.join();
  const firstPage = <T>(all: readonly T[]): T[] => all.slice(0, PAGE_SIZE);
  const shortened = (all: RuleResult): RuleResult => ({
    ...all,
    samples: firstPage(all.samples),
    busiestKeys: firstPage(all.busiestKeys),
  });
  return {
    id: keepAlerts(context, { all: result.samples, gained, lost, hasTimes: totals.from !== undefined }),
    pageSize: PAGE_SIZE,
    listed: { all: result.samples.length, gained: gained.length, lost: lost.length },
    totals: {
      ...totals,
      alerts: result.matches + result.timeouts,
      busiestKeys: totals.busiestKeys
        .filter((group) => group.fields.join() === fields)
        .map((group) => ({ ...group, keys: firstPage(group.keys) })),
    },
    draft: shortened(result),
    live: live && {
      result: shortened(before.rules.find(isOwn)!),
      changes: { ...changes, samples: { gained: firstPage(gained), lost: firstPage(lost), kept: firstPage(kept) } },
    },
    beside: readsAlerts(context, draftRow) ? beside.map(({ id }) => id) : undefined,
    numbers: numbersOf(draft.pattern),
    warnings,
  };
}

/** Without a key or an alert's lines, it explains the key that came nearest to a match. */
export async function explainDraft(
  context: StudioContext,
  draft: DraftRule & Focus,
  { signal }: CallControl,
): Promise<Explanation> {
  const row = rowOf(draft, draft, 1);
  const { settings, beside } = await setUpTrial(context, [row]);
  const rules = [row, ...beside];
  // The trial has shown the reader's warnings.
  const chunks = (): AsyncIterable<EventChunk> => context.sample.chunks(signal, () => {});
  const { lines, kind, at } = draft;
  const { key, warnings } = lines?.length
    ? await keyOfAlert(groupOf(settings, rules), chunks(), lines, draft.key)
    : { key: draft.key, warnings: [] };
  const around = (time?: number): Promise<Explanation> =>
    explain({
      ...settings,
      ...{ rules, ruleId: row.id, events: { chunks: chunks() } },
      ...{ for: key, lines, kind, from: time, to: time, limit: LISTED_RUNS, series: true },
    });
  const whole = await around();
  if (whole.subject) return { ...whole, warnings: [...warnings, ...whole.warnings] };
  // An alert that holds only the alerts of other rules has no lines, and is known by its time.
  if (at === undefined || whole.runs.length === whole.totals.runs) return whole;
  const part = await around(at);
  return part.runs.length > 0 ? { ...part, totals: whole.totals } : whole;
}

/** How many alerts the draft raises with each of these values for one of its numbers. A value that makes it invalid is left out. */
export async function curveOf(
  context: StudioContext,
  draft: DraftRule & { number: number; values: number[] },
  control: CallControl,
): Promise<CurvePoint[]> {
  if (draft.number >= numbersOf(draft.pattern).length) throw new RequestError(404, "the rule has no such number");
  const variants = draft.values
    .map((value) => ({
      value,
      row: rowOf(draft, { ...draft, pattern: withNumber(draft.pattern, draft.number, value) }, 1),
    }))
    .filter(({ row }) => readRule(row, context.selection.registry).rule);
  const { settings, beside } = await setUpTrial(context, [rowOf(draft, draft, 1)]);
  const events = { chunks: context.sample.chunks(control.signal, () => {}) };
  const results = await backtestEach(
    { ...settings, events, samples: 0, onProgress: throttled(control) },
    variants.map(({ row }) => [row, ...beside]),
  );
  return variants.map(({ value }, index) => {
    const { matches, timeouts } = results[index].rules.find(({ ruleId }) => ruleId === draft.id)!;
    return { value, alerts: matches + timeouts };
  });
}

/** The draft may have another key than the version that raised the alert, so the alert's events say which key to show. */
async function keyOfAlert(
  group: KeyGroup,
  chunks: AsyncIterable<EventChunk>,
  lines: readonly number[],
  raisedBy: readonly unknown[] | undefined,
): Promise<{ key: readonly unknown[]; warnings: string[] }> {
  const wanted = new Set(lines);
  const keys = new Map<string, { key: readonly unknown[]; events: number }>();
  for await (const { events } of chunks) {
    for (const { event } of events.filter(({ line }) => wanted.delete(line))) {
      for (const key of group.keysOf(event))
        keys.set(keyText(key), { key, events: (keys.get(keyText(key))?.events ?? 0) + 1 });
    }
    if (wanted.size === 0) break;
  }
  const fields = group.fieldNames.join(", ");
  if (keys.size === 0)
    throw new RequestError(422, `The draft's key is ${fields}, which this alert's events do not have.`);
  const whole = [...keys.values()].filter(({ events }) => events === new Set(lines).size);
  const { key } =
    whole.find(({ key }) => raisedBy && keyText(key) === keyText(raisedBy)) ?? whole[0] ?? [...keys.values()][0];
  const split =
    `Under the draft's key (${fields}), this alert's events do not all belong to one key, so no run can take them all. ` +
    `They have ${counted(keys.size, "key")}, of which ${keyInWords(key)} is shown.`;
  return { key, warnings: whole.length > 0 ? [] : [split] };
}

/** A rule that reads `from: alerts` is tried beside the rules that raise them: those of its recipe, or the live ones. */
async function setUpTrial(
  context: StudioContext,
  rows: readonly RuleRow[],
  view?: TableView,
): Promise<{ settings: MatchSettings; beside: RuleRow[] }> {
  const { sample, selection } = context;
  const [{ id, tenant }] = rows;
  const { rules: ofRecipe = [], lists: listsOfRecipe } = sample.companions;
  const others = !rows.some((row) => readsAlerts(context, row))
    ? []
    : ofRecipe.length > 0
      ? ofRecipe.map((row) => ({ ...row, tenant }))
      : (view ?? (await TableView.read(context))).liveRows(tenant ?? undefined);
  const beside = others.filter((row) => row.id !== id && !readsAlerts(context, row));
  const lists = { ...(await context.lists?.of([...rows, ...beside], selection.registry)), ...listsOfRecipe };
  const { key, timeField, timeUnit, timeZone, maxOutOfOrder, timeouts } = sample.survey.reading;
  const matching = { key, timeField, timeUnit, timeZone, maxOutOfOrder, timeouts };
  return { settings: { ...selection.registry, ...matching, sources: sample.mappedSources, lists }, beside };
}

function readsAlerts({ selection }: StudioContext, row: RuleRow): boolean {
  return readRule(row, selection.registry).rule?.sources.includes(ALERTS_SOURCE) ?? false;
}

/** Of the first rule. */
function groupOf(settings: MatchSettings, rules: readonly RuleRow[]): KeyGroup {
  return chooseRule({ ...settings, rules }, rules[0].id).group;
}

function throttled({ onProgress }: CallControl): (events: number) => void {
  let reported = 0;
  return (events) => void (events - reported >= EVENTS_PER_REPORT && onProgress((reported = events)));
}

/** As a live version that has always applied, so that both sides see the whole history. */
function rowOf({ id, tenant }: DraftRule, content: Content, version: number): RuleRow {
  return { id, tenant, version, pattern: patternToPublish(content.pattern, false), function: content.function };
}

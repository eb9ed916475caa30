import { costLines } from "../cost/format";
import { amount, counted, indented, instant, keyInWords, page, ranges, table } from "../wording";
import type { Backtest, Diff } from "./backtest";
import type { KeyCount, RuleResult, Sample } from "./rule-tally";
import type { RuleChanges } from "./pairing";

type Titled<T> = readonly [title: string, value: T];

/** Of one sample, half from each end. */
const LINES_LISTED = 12;

/** As `lambda-cep diff` prints it. With no rules before, it reads as a back-test. */
export function formatDiff(result: Diff): string {
  const { before, after, gained, lost, kept } = result;
  const compares = before.rules.length > 0;
  const sides: Titled<Backtest>[] = compares
    ? [
        ["before", before],
        ["after", after],
      ]
    : [["", after]];
  const period = after.from === undefined ? "" : `, from ${instant(after.from)} to ${instant(after.to!)} UTC`;
  const changes = `${amount(before.alerts)} before, ${amount(after.alerts)} after: ${amount(gained)} gained, ${amount(lost)} lost, ${amount(kept)} kept`;
  return page([
    `${counted(after.events, "event")}${period}`,
    `Alerts: ${compares ? changes : amount(after.alerts)}`,
    ...new Set(sides.flatMap(([, side]) => warningsOf(side))),
    ...result.rules.flatMap((rule) => ruleLines(rule, versionsOf(rule, sides), compares)),
    ...busiestLines(sides),
    ...costLines(sides.flatMap(([title, { cost }]) => (cost ? [[title, cost] as const] : []))),
  ]);
}

function warningsOf({ notices, unkeyed, missingKey, rules }: Backtest): string[] {
  return [
    ...notices.map(
      ({ kind, count, firstReason }) =>
        `${amount(count)} ${kind === "overflow" ? "dropped at a limit" : kind}, first: ${firstReason}`,
    ),
    ...(unkeyed > 0 ? [`${counted(unkeyed, "event")} lacked a key field, first: ${missingKey}`] : []),
    ...rules.flatMap(({ ruleId, conditionFailures: failed }) =>
      failed
        ? `a condition of ${ruleId} failed ${counted(failed.count, "time")}, first with: ${failed.firstError}`
        : [],
    ),
  ].map((warning) => `Warning: ${warning}`);
}

function versionsOf(
  { ruleId, formerId, tenant }: RuleChanges,
  sides: readonly Titled<Backtest>[],
): Titled<RuleResult>[] {
  return sides.flatMap(([side, { rules }]) => {
    const id = side === "before" ? (formerId ?? ruleId) : ruleId;
    const own = rules.filter((rule) => rule.ruleId === id && rule.tenant === tenant);
    const titleOf = ({ ruleVersion, shadow }: RuleResult): string =>
      `${side} v${ruleVersion}${shadow ? " (shadow)" : ""}`.trim();
    return own.map((rule) => [own.length > 1 ? titleOf(rule) : side, rule] as const);
  });
}

function ruleLines(changes: RuleChanges, versions: readonly Titled<RuleResult>[], compares: boolean): string[] {
  const { ruleId, tenant, gained, lost, kept, overlapping, samples } = changes;
  const tally = compares
    ? `${amount(gained)} gained, ${amount(lost)} lost, ${amount(kept)} kept`
    : counted(gained, "alert");
  const recut = `${amount(overlapping.gained)} of the gained and ${amount(overlapping.lost)} of the lost share events with an alert of the other side`;
  return [
    "",
    `Rule ${ruleId}${tenant ? ` of ${tenant}` : ""}: ${tally}`,
    ...indented([
      ...(overlapping.gained + overlapping.lost > 0 ? [recut] : []),
      ...funnelLines(versions),
      ...sampleLines(compares ? "Gained" : "Alerts", samples.gained, gained),
      ...sampleLines("Lost", samples.lost, lost),
      ...sampleLines("Kept", samples.kept, kept),
      ...versions.flatMap(([title, { busiestKeys }]) =>
        busiestKeys[0]?.count > 1 ? `${`Most alerts ${title}`.trim()}: ${keyCounts(busiestKeys)}` : [],
      ),
    ]),
  ];
}

/** Versions with the same steps stand side by side. */
function funnelLines(versions: readonly Titled<RuleResult>[]): string[] {
  const stepsOf = ([, { funnel }]: Titled<RuleResult>): string => JSON.stringify(funnel.map(({ label }) => label));
  if (new Set(versions.map(stepsOf)).size > 1) return versions.flatMap((version) => funnelLines([version]));
  const rules = versions.map(([, rule]) => rule);
  const others = (["timeouts", "suppressed", "heldBack"] as const).filter((name) =>
    rules.some((rule) => rule[name] > 0),
  );
  const rows = [
    ["Runs that reached", ...versions.map(([title]) => title)],
    ...rules[0].funnel.map(({ label }, stage) => [
      `  ${label}`,
      ...rules.map(({ funnel }) => amount(funnel[stage].runs)),
    ]),
    ...others.map((name) => [
      { timeouts: "Timeouts reported", suppressed: "Alerts suppressed", heldBack: "Held back by warmUp" }[name],
      ...rules.map((rule) => amount(rule[name])),
    ]),
  ];
  return table(
    rows,
    rules.map((_, index) => index + 1),
  );
}

function sampleLines(title: string, samples: readonly Sample[], total: number): string[] {
  const rows = samples.map(({ alert, lines }) => [
    instant(alert.time),
    alert.kind + (alert.shadow ? " (shadow)" : ""),
    keyInWords(alert.key),
    linesInWords(lines),
  ]);
  return rows.length === 0
    ? []
    : [rows.length < total ? `${title} (${rows.length} of ${amount(total)})` : title, ...indented(table(rows))];
}

function linesInWords(lines: readonly number[]): string {
  if (lines.length <= LINES_LISTED) return `${lines.length === 1 ? "line" : "lines"} ${ranges(lines)}`;
  return `lines ${ranges(lines.slice(0, LINES_LISTED / 2))} … ${ranges(lines.slice(-LINES_LISTED / 2))} (${amount(lines.length)} events)`;
}

function busiestLines(sides: readonly Titled<Backtest>[]): string[] {
  const definitions = sides
    .flatMap(([, { busiestKeys }]) => busiestKeys)
    .filter(({ fields, keys }) => fields.length > 0 && keys.length > 0);
  const lines = new Set(definitions.map(({ fields, keys }) => `${fields.join(", ")}: ${keyCounts(keys)}`));
  return lines.size === 0 ? [] : ["", "Busiest keys, by events", ...indented([...lines])];
}

function keyCounts(keys: readonly KeyCount[]): string {
  return keys.map(({ key, count }) => `${keyInWords(key)} (${amount(count)})`).join("; ");
}

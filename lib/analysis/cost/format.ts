import { formatDuration } from "../../core/duration";
import { printable } from "../../rule/model/fault";
import { amount, indented, table } from "../wording";
import type { Bill } from "./bill";
import type { Cost, RuleCost } from "./estimate";

const BILL_LINES: Readonly<Record<keyof Bill, string>> = {
  writes: "DynamoDB writes",
  reads: "DynamoDB reads",
  storage: "DynamoDB storage",
  matching: "match function",
  alerts: "alerts to SQS",
  network: "pollers' network",
  idle: "timers and refresh",
  total: "total",
};

/** A column for each named cost. */
export function costLines(costs: readonly (readonly [title: string, cost: Cost])[]): string[] {
  if (costs.length === 0) return [];
  const row = (label: string, cell: (cost: Cost) => string): string[] => [
    label,
    ...costs.map(([, cost]) => cell(cost)),
  ];
  const section = (title: string, rows: readonly string[][]): string[] => {
    const heading = costs.length > 1 ? [["", ...costs.map(([title]) => title)]] : [];
    return ["", title, ...indented(table([...heading, ...rows], [1, 2]))];
  };
  const history = section("State at its largest, and units for this history in full batches", [
    row("keys with state", ({ state }) => amount(state.keys)),
    row("their size", ({ state }) => size(state.bytes)),
    row("largest key", ({ state }) => size(state.largestKeyBytes)),
    row("write units", ({ writeUnits }) => amount(writeUnits)),
    row("index write units", ({ indexWriteUnits }) => amount(indexWriteUnits)),
    row("read units", ({ readUnits }) => amount(readUnits)),
  ]);
  const { live } = costs[0][1];
  if (!live) return history;
  return [
    ...history,
    ...section(
      `A month at ${live.eventsPerSecond.toLocaleString("en-US")} events a second, without MSK, the rule database and CloudWatch`,
      [
        row("write units an event", ({ live }) => live!.writeUnitsPerEvent.toFixed(3)),
        ...Object.entries(BILL_LINES).map(([part, label]) =>
          row(label, ({ bill }) => dollars(bill![part as keyof Bill])),
        ),
      ],
    ),
    ...costs.flatMap(([title, { rules = [] }]) => ruleLines(costs.length > 1 ? ` (${title})` : "", rules)),
  ];
}

function ruleLines(side: string, rules: readonly RuleCost[]): string[] {
  if (rules.length === 0) return [];
  const rows = rules
    .toSorted((a, b) => b.dollars - a.dollars)
    .map(({ ruleId, tenant, dollars: cost, flushedShare, journalSpan }) => {
      const span = formatDuration(Math.max(1, Math.round(journalSpan / 60_000)) * 60_000);
      const outlives = `${Math.round(100 * flushedShare)}% of its states outlive the journal's ${span}, and are flushed`;
      return [
        printable(tenant === undefined ? ruleId : `${tenant}/${ruleId}`),
        dollars(cost),
        flushedShare < 0.005 ? "stays in the journal" : outlives,
      ];
    });
  return ["", `DynamoDB for each rule alone${side}`, ...indented(table(rows, [1]))];
}

function size(bytes: number): string {
  if (bytes < 2 ** 10) return `${bytes} B`;
  return bytes < 2 ** 20 ? `${(bytes / 2 ** 10).toFixed(1)} KB` : `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

function dollars(value: number): string {
  return value.toLocaleString("en-US", { style: "currency", currency: "USD" });
}

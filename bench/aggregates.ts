// What an aggregate costs for one busy key, as the events in its window grow.
import { deployRows } from "../lib/catalog/versions";
import type { Output } from "../lib/engine/output/alert";
import { RuleSet } from "../lib/engine/rule-set";
import { AGGREGATE_FUNCTIONS } from "../lib/rule/model/rule";
import { exactly, figure, printTable } from "./report";

const HOUR = 3_600_000;
const EVENTS = 400_000;
/** The last is 100 events a second. */
const EVENTS_IN_WINDOW = [360, 3_600, 36_000, 360_000];
const UNHEARD: Output = { alert() {}, notice() {}, conditionFailed() {} };

export function aggregates(): void {
  const heads = EVENTS_IN_WINDOW.map((count) => `${exactly(count)} in the window`);
  const rows = AGGREGATE_FUNCTIONS.map((name) => [name, ...EVENTS_IN_WINDOW.map((count) => measure(name, count))]);
  printTable(["CPU for an event, and bytes stored", ...heads], rows);
}

function measure(name: string, eventsInWindow: number): string {
  const aggregates = { figure: { [name]: name === "count" ? "*" : "amount", window: "1h" } };
  const pattern = { aggregates, when: name === "seenBefore" ? "figure && amount < 0" : "figure < 0" };
  const [group] = new RuleSet(deployRows([{ id: "r", version: 1, pattern }]), { key: [] }).groups;
  const state = group.create([]);
  const start = process.cpuUsage();
  for (let n = 0; n < EVENTS; n++) {
    state.take({ amount: ((n * 7_919) % 50_000) / 100 }, (n * HOUR) / eventsInWindow, n, UNHEARD);
  }
  const microseconds = process.cpuUsage(start).user / EVENTS;
  return `${figure(microseconds)} µs, ${exactly(state.encode().length)} B`;
}

import { createMatcher, Pattern } from "lambda-cep";
import { cpuSeconds } from "./programs";
import { atMost, printTable, requireSame } from "./report";
import { FIRST_TIME, KEY_AND_TIME, PASSES, rowsOf, seededDraws } from "./workloads";

const [FEW, MANY] = [1_000, 10_000];
const MOST_GROWTH = 2;
const EVENTS = 50_000;

/** The condition of rule `i`. An event of `eventsFor` fits exactly one rule, however many there are. */
const CONDITIONS: Readonly<Record<string, (i: number) => string>> = {
  Ranges: (i) => `amount >= ${10 * i} && amount < ${10 * (i + 1)}`,
  "Ranges, all with one equality": (i) => `kind == 'transfer' && amount >= ${10 * i} && amount < ${10 * (i + 1)}`,
  Prefixes: (i) => `string.startsWith(card, '${400_000 + i}')`,
};

/** How an event's CPU grows with the number of rules that ask for a range or a prefix. */
export function manyRules(): void {
  const rows = Object.entries(CONDITIONS).map(([name, condition]) => {
    const [timeFew, timeMany] = [FEW, MANY].map((count) => timerFor(count, condition));
    const passes = Array.from({ length: PASSES }, () => [timeFew(), timeMany()]);
    const [few, many] = [0, 1].map((side) => Math.min(...passes.map((pass) => pass[side])));
    return [name, few, many, atMost(many / few, MOST_GROWTH)];
  });
  printTable(["CPU for an event, µs", "1,000 rules", "10,000 rules", `Growth (target ${MOST_GROWTH})`], rows);
}

/** Gives a function that makes one more pass over the events, and returns the microseconds for each. */
function timerFor(count: number, condition: (i: number) => string): () => number {
  const patterns = Array.from({ length: count }, (_, i) => Pattern.begin("hit").where(condition(i)));
  const matcher = createMatcher({ rules: rowsOf(patterns), ...KEY_AND_TIME });
  const events = eventsFor(count);
  return () => {
    const start = cpuSeconds();
    let matches = 0;
    for (const event of events) matches += matcher.push(event).length;
    const seconds = cpuSeconds() - start;
    requireSame("the events and their matches", EVENTS, matches);
    return (seconds * 1e6) / EVENTS;
  };
}

function eventsFor(rules: number): Record<string, unknown>[] {
  const below = seededDraws();
  return Array.from({ length: EVENTS }, () => ({
    t: FIRST_TIME,
    user: `u${below(5_000)}`,
    kind: "transfer",
    amount: below(10 * rules),
    card: `${400_000 + below(rules)}${1e9 + below(1e9)}`,
  })).map((event) => JSON.parse(JSON.stringify(event)) as Record<string, unknown>);
}

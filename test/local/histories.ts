import { readFileSync } from "node:fs";
import { join } from "node:path";
import { canonicalPattern } from "../../lib/rule/public";

export const COOKBOOK = join(__dirname, "../../rules/cookbook");

/** A cookbook rule as a row, in the vendor's form. */
export function recipe(id, options = {}) {
  return rowFrom(join(COOKBOOK, `${id}.yaml`), id, options);
}

/** A rule that is one loop with `having`, as a row. */
export function loopRule(id, options = {}) {
  return rowFrom(join(__dirname, `../data/rules/${id}.json`), id, options);
}

function rowFrom(file, id, options) {
  const pattern = canonicalPattern(readFileSync(file, "utf8"));
  return { id, version: 1, pattern: { ...pattern, options: { ...pattern.options, ...options } } };
}

/** What a few busy cards do, about every ten seconds: enough to raise alerts of most of the cookbook's kinds. */
export function busyHistory(count, cards) {
  let [seed, time] = [7, Date.UTC(2024, 0, 1)];
  const below = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
  const pick = (...choices) => choices[below(choices.length)];
  return Array.from({ length: count }, (_, n) => ({
    n,
    time: (time += below(3) * 10_000),
    card: `c${below(cards)}`,
    type: pick("payment", "payment", "payment", "payment", "heartbeat", "visit", "search", "deposit"),
    merchant: `m${below(6)}`,
    amount: pick(1, 1, 3, 600, 6_000),
  }));
}

export const jsonLines = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join("");

export const parseLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

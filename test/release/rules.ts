// The rows are part of every alert's id, so their text must never change.
const step = (name, expression, quantifier = {}) => ({
  name,
  type: "ATOMIC",
  quantifier: { consumingStrategy: "SKIP_TILL_NEXT", properties: ["SINGLE"], ...quantifier },
  condition: { type: "AVIATOR", expression },
});
const edge = (source, target, type = "SKIP_TILL_NEXT") => ({ source, target, type });
const within = (size, unit) => ({ window: { type: "FIRST_AND_LAST", time: { unit, size } } });
const skipPast = { afterMatchSkipStrategy: { type: "SKIP_PAST_LAST_EVENT" } };
const row = (id, pattern, columns = {}) => ({ id, version: 1, pattern: JSON.stringify(pattern), ...columns });

const aThenB = { nodes: [step("a", "k == 'a'"), step("b", "k == 'b'")], edges: [edge("a", "b")] };

/** Between them, these rules leave each kind of state that is stored. */
export const ROWS = [
  row("sequence", { ...aThenB, ...within(1, "DAYS") }),
  row("absence", {
    nodes: [step("a", "k == 'a'"), step("z", "k == 'z'")],
    edges: [edge("a", "z", "NOT_FOLLOW")],
    ...within(6, "HOURS"),
    options: { keyBy: ["shop"] },
  }),
  row("sum", {
    nodes: [step("pay", "k == 'pay'", { properties: ["LOOPING"], times: { from: 1, to: 1 } })],
    ...within(1, "DAYS"),
    ...skipPast,
    options: { having: "sumOf('pay', 'v') >= 10" },
  }),
  row("suppressed", { nodes: [step("s", "k == 's'")], options: { suppress: "5h" } }),
  row("held", {
    nodes: [step("h", "k == 'h'"), step("i", "k == 'i' && v == firstOf('h', 'v')")],
    edges: [edge("h", "i")],
    ...within(6, "HOURS"),
    ...skipPast,
  }),
  row("timeout", {
    nodes: [step("t", "k == 't'"), step("u", "k == 'u'")],
    edges: [edge("t", "u")],
    ...within(6, "HOURS"),
    options: { timeouts: true },
  }),
  row("unsent", { nodes: [step("o", "k == 'o'")] }, { tenant: "acme" }),
];

/** Replaces version 1 of `sequence`, whose open runs may still finish. */
export const DRAINING = row(
  "sequence",
  { ...aThenB, ...within(1, "HOURS"), options: { onUpdate: "drain" } },
  { version: 2 },
);

/** The commit of the release that stored format 1. */
export const RELEASE = "311d32c";

export const HOUR = 3_600_000;
export const START = Date.parse("2030-01-01T00:00:00Z");
const at = (hour, user, k, more = {}) => ({ user, k, t: START + hour * HOUR, ...more });

/** Events wait an hour for earlier ones, so each batch releases the one before it. */
export const BATCHES = {
  opening: [
    at(0, "ann", "a", { shop: "north" }),
    at(0, "bob", "pay", { v: 4, note: "long enough to be compressed ".repeat(50) }),
    at(0, "bob", "pay", { v: 5 }),
    at(0, "cy", "s"),
    at(0, "cy", "s"),
    at(0, "dee", "h", { v: 1 }),
    at(0, "dee", "h", { v: 2 }),
    at(0, "dee", "i", { v: 2 }),
    at(0, "gus", "t"),
    ...["ann", "bob", "cy", "dee", "gus"].map((user) => at(2, user, "tick")),
    at(2, "fay", "o"),
  ],
  /** Its alert cannot be delivered, and eve's events are left waiting. */
  failing: [at(4, "eve", "b", { t: START + 4 * HOUR + 1 }), at(4, "eve", "a"), at(4, "fay", "o")],
  closing: [at(4.5, "ann", "b"), at(4.5, "bob", "pay", { v: 1 }), at(4.5, "cy", "s"), at(6, "cy", "s")],
  ticks: ["ann", "bob", "cy", "dee", "eve", "gus"].map((user) => at(9, user, "tick", { shop: "north" })),
};

/** Delivery is at least once and in no order across keys, so repeats and order are left out. */
export function distinct(alerts) {
  return [...new Map(alerts.map((alert) => [alert.id, alert])).values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

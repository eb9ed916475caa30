import { formatFault } from "../../lib/rule/model/fault";
import { readRule } from "../../lib/rule/read-rule";
import { aviator, chain, counted, group, lines, loop, minutes, optional, read, rowOf, step } from "./patterns";

const [a, b, c] = ["a", "b", "c"].map((name) => step(name));
const one = (more) => chain(step("a", more));
const edge = (source, target) => ({ source, target });
const flink = (name, more = {}) => ({
  type: "CLASS",
  className: `org.apache.flink.cep.pattern.conditions.${name}`,
  ...more,
});
const nest = (levels, wrap, core) => Array.from({ length: levels }).reduce(wrap, core);

test.each(
  [
    [null, "$ this is missing: give a pattern"],
    [[], "$ this must be a pattern: an object with nodes and edges, or with when or steps, not a list"],
    [{}, "$.nodes nodes is missing"],
    [{ nodes: [] }, "$.nodes there must be at least one step"],
    [{ nodes: [7] }, "$.nodes[0] this must be an object, not 7"],
    [{ nodes: [{}] }, "$.nodes[0].name name is missing"],
    [{ ...chain(a), engine: "GROOVY" }, "$.engine engine must be FLINK_CEP_GRAPH"],
    [{ nodes: [a, b] }, "$.edges there are two first steps, a and b"],
    [
      { nodes: [a, b], edges: [edge("a", "bb")] },
      "$.edges[0].target no node of this graph is named bb; did you mean b?",
    ],
    [{ nodes: [a, b, c], edges: [edge("a", "b"), edge("a", "c")] }, "$.edges[1] two edges leave a"],
    [{ nodes: [a, b, c], edges: [edge("a", "c"), edge("b", "c")] }, "$.edges[1] two edges lead to c"],
    [
      { nodes: [a, b, c], edges: [edge("b", "c"), edge("c", "b")] },
      "$.edges the edges go round in a circle through b and c",
    ],
    [{ nodes: [a], edges: [edge("a", "a")] }, "$.edges the edges go round in a circle through a"],
    [chain(a, "THEN", b), "$.edges[0].type type must be STRICT, SKIP_TILL_NEXT, SKIP_TILL_ANY, NOT_FOLLOW or NOT_NEXT"],
    [{ nodes: [a, a] }, "$.nodes[1].name a: two nodes are named a"],
    [chain(a, group("g", chain(a, b))), "$.nodes[1].nodes[0].name a: two nodes are named a"],
    [one(optional), "$.nodes every step is optional"],
    [one(counted(["TIMES"], { from: 0, to: 2 })), "$.nodes every step is optional"],
    [chain(step("a", optional), "NOT_NEXT", b), "$.nodes every step is optional"],
    [chain(a, group("g", chain(step("b", optional)))), "$.nodes[1].nodes g: every step is optional"],
    [
      chain(a, "NOT_NEXT", step("b", loop), c),
      "$.nodes[1].quantifier b: the target of a NOT_NEXT edge takes no events",
    ],
    [
      chain(a, "NOT_FOLLOW", step("b", optional), c),
      "$.nodes[1].quantifier b: the target of a NOT_FOLLOW edge cannot be optional",
    ],
    [chain(a, "NOT_NEXT", group("g", chain(b))), "$.nodes[1] g: a NOT_NEXT edge must lead to a step"],
    [chain(a, "NOT_FOLLOW", b), "$.nodes[1] b: a rule that ends in NOT_FOLLOW needs a window"],
    [chain(a, "NOT_FOLLOW", b, "NOT_NEXT", c), "$.nodes[1] b: a rule that ends in NOT_FOLLOW needs a window"],
    [
      chain(group("g", chain(a, "NOT_FOLLOW", b))),
      "$.nodes[0].nodes[1] b: a rule that ends in NOT_FOLLOW needs a window",
    ],
    [
      chain(group("g", chain(a), counted(["LOOPING", "GREEDY"], { from: 1 }))),
      "$.nodes[0].quantifier g: GREEDY on a group",
    ],
    [
      chain(group("g", chain(a), { window: minutes(1) })),
      "$.nodes[0].window g: a window on an inner group is not supported",
    ],
    [chain(group("g", chain(a), { condition: aviator("x > 1") })), "$.nodes[0].condition g: a group has no condition"],
    [chain(group("g", chain(a), { options: {} })), "$.nodes[0].options g: options belong on the root"],
    [one({ nodes: [b] }), "$.nodes[0].nodes a: an ATOMIC node holds no steps"],
    [one(counted(["TIMES"])), "$.nodes[0].quantifier.times a: TIMES needs times"],
    [one(counted(["TIMES"], { from: 3, to: 2 })), "$.nodes[0].quantifier.times.to a: to (2) is less than from (3)"],
    [one(counted(["TIMES"], { from: 1.5, to: 2 })), "$.nodes[0].quantifier.times.from a: from must be a whole number"],
    [one(counted(["SINGLE", "LOOPING"])), "$.nodes[0].quantifier.properties a: SINGLE and LOOPING exclude each other"],
    [
      one(counted(["SINGLE"], null, { untilCondition: aviator("x > 1") })),
      "$.nodes[0].quantifier.untilCondition a: untilCondition needs",
    ],
    [one({ condition: "x > 1" }), "$.nodes[0].condition a: condition must be an object"],
    [one({ condition: aviator(" ") }), "$.nodes[0].condition.expression a: expression must be some text"],
    [
      one({ condition: { ...aviator("x > 1"), className: "X" } }),
      "$.nodes[0].condition.className a: className has no meaning",
    ],
    [
      one({ condition: { type: "CLASS", className: null } }),
      "$.nodes[0].condition.className a: a CLASS condition needs a className",
    ],
    [one({ condition: { className: "constructor" } }), "$.nodes[0].condition.className a: unknown class constructor"],
    [
      one({ condition: flink("RichAndCondition") }),
      "$.nodes[0].condition.nestedConditions a: RichAndCondition has no nestedConditions",
    ],
    [
      one({ condition: flink("RichNotCondition", { nestedConditions: [a.condition, b.condition] }) }),
      "RichNotCondition takes one condition, not 2",
    ],
    [
      one({ condition: flink("SubtypeCondition", { subClassName: "x.Y" }) }),
      "$.nodes[0].condition.subClassName a: unknown subtype x.Y",
    ],
    [
      one({ condition: aviator("countOf('aa') > 1") }),
      "$.nodes[0].condition.expression a: no step is named aa; did you mean a?",
    ],
    [{ ...chain(a), window: minutes(0) }, "$.window.time.size size must be a whole number from 1"],
    [{ ...chain(a), window: { time: { size: 5 } } }, "$.window.time.unit unit is missing"],
    [{ ...chain(a, "NOT_FOLLOW", b), window: { time: "soon" } }, '$.window.time "soon" is not a duration'],
    [
      { ...chain(a), afterMatchStrategy: { type: "SKIP_TO_LAST" } },
      "$.afterMatchStrategy.patternName SKIP_TO_LAST needs a patternName",
    ],
    [
      { ...chain(a), afterMatchSkipStrategy: { type: "SKIP_TO_LAST", patternName: "z" } },
      "$.afterMatchSkipStrategy.patternName no step is named z",
    ],
    [
      { ...chain(group("g", chain(a))), afterMatchStrategy: { type: "SKIP_TO_FIRST", patternName: "g" } },
      "g is a group",
    ],
    [
      { ...chain(a), afterMatchStrategy: { type: "NO_SKIP" }, afterMatchSkipStrategy: { type: "SKIP_TO_NEXT" } },
      "keep one of the two",
    ],
    [{ ...chain(a), shadow: true }, "$.shadow shadow belongs under options"],
    [{ ...chain(a), options: { shadow: "yes" } }, "$.options.shadow shadow must be true or false"],
    [{ ...chain(a), options: { timeouts: "all" } }, '$.options.timeouts timeouts must be true, false or "furthest"'],
    [{ ...chain(a), options: { keyBy: ["a..b"] } }, '$.options.keyBy[0] "a..b" is not a field path'],
    [{ ...chain(a), options: { suppress: 60 } }, "$.options.suppress suppress must be a time"],
    [{ ...chain(a), options: { maxRuns: 0 } }, "$.options.maxRuns maxRuns must be a whole number from 1 to 1,000,000"],
    [
      { ...chain(a), options: { having: aviator("countOf('z') > 1") } },
      "$.options.having.expression no step is named z",
    ],
    [" ".repeat(1_000_001), "$ too many characters in the pattern: 1,000,001 (limit 1,000,000)"],
    [{ nodes: Array(1_001).fill(a) }, "$.nodes too many steps and groups: 1,001 (limit 1,000)"],
    [nest(33, (inner, _, n) => chain(group(`g${n}`, inner)), chain(a)), "too many levels of groups: 33 (limit 32)"],
    [
      one({ condition: nest(5_000, (condition) => ({ type: "NOT", condition }), a.condition) }),
      "too many levels of conditions: 201 (limit 200)",
    ],
    [
      one({ condition: { type: "OR", conditions: Array(20_000).fill({}).fill(a.condition) } }),
      "too many conditions: 10,001 (limit 10,000)",
    ],
    [one(counted(["LOOPING"], { from: 100_001 })), "from must be a whole number from 0 to 100,000, not 100001"],
  ].map(([pattern, error]) => [error, pattern]),
)("refuses with one error: %s", (error, pattern) => {
  const { rule, faults } = read(pattern);
  expect(lines(faults, "error")).toEqual([expect.stringContaining(error)]);
  expect(rule).toBeUndefined();
});

test("reports all faults at once, each at its path as written", () => {
  const pattern = {
    nodes: [
      step("b", { condition: aviator("x >") }),
      step("a", { quantifier: { details: ["TWICE"] } }),
      step("c", { condition: { className: "X" } }),
    ],
    edges: [edge("a", "b")],
    window: { size: 5, unit: "WEEKS" },
  };
  const { faults } = readRule({ id: "", version: 1.5, pattern, function: "Y" });
  expect(faults.map(({ path }) => path).sort()).toEqual([
    "$.edges",
    "$.nodes[0].condition.expression",
    "$.nodes[1].quantifier.details[0]",
    "$.nodes[2].condition.className",
    "$.window.unit",
    "function",
    "id",
    "version",
  ]);
});

test("an error shows however many warnings come before it", () => {
  const noise = Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`x${n}`, 1]));
  expect(lines(read({ ...noise, nodes: [] }).faults, "error")).toHaveLength(1);
});

test("suggests the class of the same name in another package", () => {
  const { faults } = read(one({ condition: { className: "acme.Big" } }), {
    conditions: { "com.acme.fraud.Big": () => true, "acme.Bag": () => true },
  });
  expect(faults[0].message).toMatch(/did you mean com\.acme\.fraud\.Big\?$/);
});

test("an object that throws is a fault", () => {
  const pattern = {
    get nodes() {
      throw new Error("gone");
    },
  };
  expect(lines(readRule(rowOf(pattern)).faults, "error")).toEqual(["$ the rule could not be read: gone"]);
});

describe("JSON text", () => {
  test.each([
    ['{\n  "nodes": [1,],\n}', 2, 15, "remove the comma before ]"],
    ['{\r\n  "a": 1\r\n  "b": 2}', 3, 3, "is a comma missing"],
    ["{'a': 1}", 1, 2, "straight double quotes"],
    ['{"a": “b”}', 1, 7, "straight double quotes"],
    ['{\n// note\n"a": 1}', 2, 1, "JSON has no comments"],
    ['{"a": "\\d+"}', 1, 9, "\\d is no escape"],
    ['{"a":\u00a01}', 1, 6, "U+00A0"],
    ['{"a": [1, 2\n', 1, 12, "the text ends before"],
  ])("%j is faulty at line %i, column %i", (text, line, column, cause) => {
    expect(read(text).faults).toEqual([
      expect.objectContaining({ line, column, message: expect.stringContaining(cause) }),
    ]);
  });

  test("cut off by a column is named so, wherever the cut falls", () => {
    const steps = Array.from({ length: 40 }, (_, n) =>
      step(`é${n}`, { ...loop, condition: aviator('x == "\\u0001" || true') }),
    );
    const text = JSON.stringify(chain(...steps));
    for (let shift = 0; shift < 200; shift++) {
      const { faults } = read((" ".repeat(shift) + text).slice(0, 4_096));
      expect(faults.map(({ message }) => message)).toEqual([expect.stringContaining("cut off at 4,096 characters")]);
    }
  });
});

test.each([
  ["amount >> 5", 7, 9, "    amount >> 5\n           ^^"],
  ["名前 == x", 6, 7, "    名前 == x\n            ^"],
  ["a &&\n\tb c", 8, 9, "     b c\n       ^"],
  ["a >", 3, 3, "    a >\n       ^"],
  [`${"x".repeat(200)}!${"y".repeat(200)}`, 200, 201, `    …${"x".repeat(50)}!${"y".repeat(49)}…\n${" ".repeat(55)}^`],
])("the caret stands under the fault (%#)", (text, start, end, shown) => {
  expect(formatFault({ severity: "error", path: "$", message: "m", excerpt: { text, start, end } })).toBe(
    `error at $: m\n${shown}`,
  );
});

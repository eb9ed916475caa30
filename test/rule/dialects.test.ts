import { canonicalPattern } from "../../lib/rule/json/canonical";
import { Pattern } from "../../lib/rule/builder/pattern";
import {
  aviator,
  chain,
  conformanceCases,
  counted,
  group,
  lines,
  loop,
  meaningOf,
  minutes,
  optional,
  read,
  ruleOf,
  step,
} from "./patterns";

const [a, b, c] = ["a", "b", "c"].map((name) => step(name));

/** Reads it, and checks on the way that the canonical form says the same. */
function meaning(pattern) {
  const rule = ruleOf(pattern);
  expect(meaningOf(ruleOf(JSON.stringify(canonicalPattern(pattern))))).toEqual(meaningOf(rule));
  return rule;
}
const warnings = (pattern) => lines(read(pattern).faults, "warning");

test("every conformance pattern loads, and keeps its meaning through the canonical form and Pattern", () => {
  for (const { pattern } of [...conformanceCases("flink"), ...conformanceCases("departures")]) {
    const json = Pattern.fromJSON(pattern).toJSON();
    expect(JSON.stringify(meaningOf(ruleOf(json)))).toBe(JSON.stringify(meaningOf(ruleOf(pattern))));
  }
});

describe("the vendor's form", () => {
  test("the edges give the order, and the root's quantifier, condition and version mean nothing", () => {
    const { nodes, edges } = chain(a, "strict", b, "Not_Next", c);
    const pattern = {
      nodes: nodes.reverse(),
      edges: edges.reverse(),
      version: 7,
      ...counted(["TIMES"]),
      condition: { type: "CLASS" },
    };
    expect(meaning(pattern).chain.map(({ name, edge }) => `${edge} ${name}`)).toEqual([
      "SKIP_TILL_NEXT a",
      "STRICT b",
      "NOT_NEXT c",
    ]);
    expect(warnings(pattern)).toEqual([]);
  });

  test.each([
    [{}, { min: 1, max: 1, optional: false }],
    [counted(["OPTIONAL"]), { min: 1, max: 1, optional: true }],
    [
      counted(["SINGLE"], { from: 0, to: 3 }, { consumingStrategy: "STRICT" }),
      { min: 1, max: 1, optional: false, repeat: "SKIP_TILL_NEXT" },
    ],
    [counted(["looping"]), { min: 1, max: Infinity }],
    [
      counted(["LOOPING"], { from: 3, to: 3 }, { consumingStrategy: "STRICT" }),
      { min: 3, max: Infinity, repeat: "STRICT" },
    ],
    [counted(["LOOPING", "GREEDY"], { from: 0 }), { min: 1, max: Infinity, optional: true, greedy: true }],
    [counted(["TIMES"], { from: 0, to: 2 }), { min: 1, max: 2, optional: true }],
    [counted(["TIMES"], { from: "3", windowTime: { unit: "seconds", size: 2 } }), { min: 3, max: 3, gap: 2_000 }],
    [counted(null, { from: 2, to: 4 }), { min: 2, max: 4 }],
  ])("%j is %j", (written, count) => {
    expect(meaning(chain(a, step("b", written))).chain[1]).toMatchObject(count);
  });

  test.each([
    [counted(["SINGLE"], { from: 1, to: 3 }), "$.nodes[0].quantifier.times a: times has no effect on SINGLE"],
    [counted(["LOOPING"]), "$.nodes[0].quantifier.times a: LOOPING without times is once or more"],
    [counted(["LOOPING"], { from: 1, to: 5 }), "$.nodes[0].quantifier.times.to a: to has no effect on LOOPING"],
    [{ quantifer: {} }, 'unknown field "quantifer" is ignored; did you mean quantifier?'],
    [JSON.parse('{"__proto__": {"nodes": 1}}'), 'unknown field "__proto__"'],
  ])("%j warns", (written, warning) => {
    expect(warnings(chain(step("a", written)))).toEqual([expect.stringContaining(warning)]);
  });

  test("a group has its count, unless it is named after its last step", () => {
    const inner = chain(a, step("b", loop));
    expect(meaning(chain(group("g", inner, loop))).chain[0].max).toBe(Infinity);
    const exported = chain(
      group("b", inner, { ...counted(["LOOPING", "GREEDY", "OPTIONAL"], { from: 1 }), condition: b.condition }),
    );
    expect(meaning(exported).chain[0]).toMatchObject({ max: 1, optional: false });
    expect(warnings(exported)).toEqual([expect.stringContaining("happens once")]);
  });

  test("a group's skip strategy is ignored", () => {
    expect(meaning(chain(group("g", chain(a), { afterMatchStrategy: { type: "SKIP_TO_NEXT" } }))).skip).toEqual({
      type: "NO_SKIP",
    });
  });

  test("NOT_FOLLOW before only optional steps needs no window", () => {
    expect(meaning(chain(a, "NOT_FOLLOW", b, step("c", optional))).window).toBeUndefined();
  });

  test("all options are read", () => {
    const options = {
      keyBy: ["card.id", "`a.b`"],
      timeouts: "furthest",
      having: aviator("countOf('a') > 0"),
      release: "IMMEDIATE",
      destination: "pager",
      suppress: "90s",
      shadow: true,
      onUpdate: "drain",
      keep: [],
      maxRuns: 5,
    };
    expect(meaningOf(meaning({ ...chain(a), options })).options).toEqual({
      ...options,
      keyBy: [["card", "id"], ["a.b"]],
      having: "countOf('a') > 0",
      release: "immediate",
      suppress: 90_000,
    });
    expect(meaning(chain(a)).options).toEqual({
      release: "ordered",
      shadow: false,
      onUpdate: "restart",
      maxRuns: 1_000,
    });
  });
});

test("rengine: details for properties, editors' attributes, and null for what is unused", () => {
  const condition = { ...aviator("x > 1"), className: null, nestedConditions: null, subClassName: null };
  const node = step("a", {
    quantifier: { details: ["TIMES"], times: { from: 2, to: 2 } },
    condition,
    attributes: { left: "4px" },
  });
  const pattern = {
    engine: "FLINK_CEP_GRAPH",
    nodes: [node, b],
    edges: [{ source: "a", target: "b", attributes: {} }],
  };
  expect(meaning(pattern).chain[0].min).toBe(2);
  expect(warnings(pattern)).toEqual([]);
});

test("eagle: a flat window, and AND, OR and NOT as types", () => {
  const condition = {
    type: "AND",
    conditions: [
      { type: "OR", conditions: [a.condition, b.condition] },
      { type: "NOT", condition: c.condition },
    ],
  };
  const rule = meaning({
    ...chain(step("a", { condition })),
    window: { type: "FIRST_AND_LAST", size: 2, unit: "HOURS" },
  });
  expect(rule.window).toEqual({ type: "FIRST_AND_LAST", size: 7_200_000 });
  expect(rule.chain[0].condition.text).toBe("((k == 'a') or (k == 'b')) and (not (k == 'c'))");
});

describe("per-node", () => {
  const node = (name, more = {}, properties = ["SINGLE"]) =>
    step(name, {
      quantifier: { consumingStrategy: "STRICT", innerConsumingStrategy: "SKIP_TILL_NEXT", properties },
      ...more,
    });
  const nested = (name, graph, more = {}, properties = undefined) =>
    node(name, { type: "COMPOSITE", condition: null, graph, ...more }, properties);
  const skip = (type) => ({ afterMatchSkipStrategy: { type, patternName: null } });

  test("repeats follow innerConsumingStrategy, and the count stands on the node", () => {
    const {
      chain: [first],
    } = meaning(chain(node("a", { times: { from: 2, to: 2 }, untilCondition: b.condition }, ["LOOPING"])));
    expect(first).toMatchObject({ min: 2, max: Infinity, repeat: "SKIP_TILL_NEXT", until: { text: "k == 'b'" } });
  });

  test("the last step's skip strategy counts, unless the root has one", () => {
    const { nodes, edges } = chain(node("a", skip("SKIP_TO_NEXT")), node("b", skip("SKIP_PAST_LAST_EVENT")));
    expect(meaning({ nodes: nodes.reverse(), edges }).skip.type).toBe("SKIP_PAST_LAST_EVENT");
    expect(meaning({ nodes, edges, ...skip("NO_SKIP") }).skip.type).toBe("NO_SKIP");
    expect(lines(read(chain(node("a", skip("STRICT")), node("b"))).faults, "error")).toEqual([
      expect.stringContaining("SKIP_PAST_LAST_EVENT"),
    ]);
  });

  test("a group's count is applied, whatever its name", () => {
    expect(
      meaning(chain(nested("b", chain(node("a"), node("b")), { times: { from: 2, to: 3 } }, ["TIMES"]))).chain[0],
    ).toMatchObject({ min: 2, max: 3 });
  });

  test("the smallest window on a node limits the whole rule", () => {
    const pattern = chain(node("a", { window: minutes(2) }), nested("g", chain(node("b")), { window: minutes(9) }));
    expect(meaning(pattern).window.size).toBe(120_000);
    expect(warnings(pattern)).toEqual([
      expect.stringContaining("$.nodes[1].window g: this window of 9 minutes has no effect"),
    ]);
  });

  test("a window on the last step inside a group is dropped aloud, and one on an inner group is refused", () => {
    const pattern = chain(nested("g", chain(node("a", { window: minutes(5) }), node("b", { window: minutes(1) }))));
    expect(meaning(pattern).window.size).toBe(300_000);
    expect(warnings(pattern)).toEqual([expect.stringContaining("$.nodes[0].graph.nodes[1].window b: as in Flink")]);
    const inner = chain(nested("g", chain(nested("h", chain(node("a")), { window: minutes(1) }))));
    expect(lines(read(inner).faults, "error")).toEqual([
      expect.stringContaining("h: a window on an inner group is not supported"),
    ]);
  });

  test("a gap window must be the same before every step", () => {
    const gap = { window: minutes(1, "PREVIOUS_AND_CURRENT") };
    expect(meaning(chain(node("a"), node("b", gap), node("c", gap))).window).toEqual({
      type: "PREVIOUS_AND_CURRENT",
      size: 60_000,
    });
    expect(lines(read(chain(node("a"), node("b"), node("c", gap))).faults, "error")).toEqual([
      expect.stringContaining("b has none"),
    ]);
    expect(lines(read(chain(node("a", { window: minutes(5) }), node("b", gap))).faults, "error")).toEqual([
      expect.stringContaining("one type of window"),
    ]);
  });
});

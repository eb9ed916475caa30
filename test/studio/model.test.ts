import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { canonicalPattern } from "../../lib/rule/json/canonical";
import { checkRule } from "../../lib/rule/lint/check";
import { isGuard, nodesOf } from "../../lib/rule/model/draft";
import { addNode, mayBeOrder, nameFault, newPattern, rename, reorder, setEdge } from "../../lib/studio/model/chain";
import { shapeOf, withExpression } from "../../lib/studio/model/condition";
import { setCount, setOnce } from "../../lib/studio/model/count";
import { obstacleIn, standardize } from "../../lib/studio/model/dialect";
import { graphsOf, jsonOf, openPattern, textOf } from "../../lib/studio/model/document";
import { layOut } from "../../lib/studio/model/layout";
import { patternToPublish } from "../../lib/studio/model/published";
import { setOption, setSkip, setWindow } from "../../lib/studio/model/settings";
import { canonicalPattern } from "../../lib/rule/public";
import { isRulesFileName, parseRulesFile } from "../../lib/rule/rules-file";
import { casesIn } from "../engine/cases";

const COOKBOOK = join(__dirname, "../../rules/cookbook");
const recipes = readdirSync(COOKBOOK)
  .filter(isRulesFileName)
  .flatMap((file) => parseRulesFile(readFileSync(join(COOKBOOK, file), "utf8")))
  .map(({ pattern }) => JSON.stringify(canonicalPattern(pattern), null, 2))
  // The builder does not edit any-order groups, or the names of steps in an alert's message.
  .filter((text) => !/"order": "ANY"|"message": .*Of\(/.test(text));
const conformance = [...casesIn("flink"), ...casesIn("departures")].map(({ pattern }) => JSON.stringify(pattern));
const RULES = [...recipes, ...conformance];

/** As the page does it: each edit starts from the text, and gives text. */
function edited(text, ...edits) {
  return edits.reduce((before, edit) => {
    const draft = openPattern(before);
    edit(draft, nodesOf(draft.chain));
    return textOf(draft);
  }, text);
}

const read = (pattern) => checkRule({ id: "r", version: 1, pattern });
const step = (name, expression, more = {}) => ({ name, condition: { expression }, ...more });

/** The text with a note of the author's on the root and on each node and edge. */
function annotated(text) {
  let notes = 0;
  const note = (graph) => {
    for (const part of [...(graph.nodes ?? []), ...(graph.edges ?? [])]) part.attributes = { note: ++notes };
    graph.nodes?.forEach(note);
    return graph;
  };
  return JSON.stringify({ ...note(JSON.parse(text)), owner: "fraud team" });
}

/** The edges give the order, and the builder lists the nodes in it. */
function inAnyOrder(text) {
  const byNote = (a, b) => a.attributes.note - b.attributes.note;
  return JSON.parse(text, (name, value) => (name === "nodes" || name === "edges" ? value?.sort(byNote) : value));
}

describe("on the cookbook and the conformance rules", () => {
  const buildable = RULES.map((text) => (obstacleIn(openPattern(text)) ? edited(text, standardize) : text));
  const some = buildable.filter((_, index) => index < recipes.length || index % 16 === 0).map(annotated);

  test("opening and writing changes only white space", () => {
    expect(RULES.length).toBeGreaterThan(1_200);
    for (const text of RULES)
      expect(JSON.stringify(JSON.parse(edited(text, () => {})))).toBe(JSON.stringify(JSON.parse(text)));
  });

  test("the builder takes every one, at most after a conversion", () => {
    expect(buildable.filter((text) => obstacleIn(openPattern(text)))).toEqual([]);
  });

  test("renaming every step, and back, gives the same JSON, and a valid rule in between", () => {
    for (const text of some) {
      const names = nodesOf(openPattern(text).chain).map(({ name }) => name);
      const renaming = (to) => names.map((name, index) => (draft, nodes) => rename(draft, nodes[index], to(name)));
      const renamed = edited(text, ...renaming((name) => `it's ${name}`));
      expect(read(renamed).rule).toBeDefined();
      expect(JSON.parse(edited(renamed, ...renaming((name) => name)))).toEqual(JSON.parse(text));
    }
  });

  test.each(["step", "guard", "group"])("adding a %s to each chain, and removing it, gives the same JSON", (kind) => {
    for (const text of some) {
      const back = graphsOf(openPattern(text)).flatMap((_, index) => [
        (draft) => addNode(draft, graphsOf(draft)[index], kind),
        (draft) => reorder(graphsOf(draft)[index], graphsOf(draft)[index].chain.nodes.slice(0, -1)),
      ]);
      expect(inAnyOrder(edited(text, ...back))).toEqual(inAnyOrder(text));
    }
  });

  test("changing each setting, and back, keeps the meaning and the author's notes", () => {
    const notesIn = (text) =>
      text
        .match(/"note": ?\d+|fraud team/g)
        .map((note) => note.replace(" ", ""))
        .sort();
    for (const text of some) {
      const { chain, window, skip } = openPattern(text);
      const counts = nodesOf(chain).flatMap((node, index) =>
        isGuard(node)
          ? []
          : [{ min: 7, max: 9, optional: !node.count.optional }, node.count].map(
              ({ min, max, optional }) =>
                (_, nodes) =>
                  setCount(nodes[index], { min, max, optional }),
            ),
      );
      const back = edited(
        text,
        ...counts,
        (draft) => setWindow(draft, { type: "PREVIOUS_AND_CURRENT", size: 5 }),
        (draft) => setWindow(draft, window),
        (draft) => setSkip(draft, { type: "SKIP_TO_LAST", step: "any" }),
        (draft) => setSkip(draft, skip),
        (draft) => setOption(jsonOf(draft), "maxRuns", 5),
        (draft) => setOption(jsonOf(draft), "maxRuns"),
      );
      expect(canonicalPattern(back)).toEqual(canonicalPattern(text));
      expect(notesIn(back)).toEqual(notesIn(text));
    }
  });
});

describe("what was written by hand", () => {
  test("keeps unknown fields, their order, long integers and decimals through an edit", () => {
    const text = '{"ticket":12345678901234567890,"nodes":[{"name":"a","x":[5.0,null]}],"__proto__":{"a":1},"z":"é"}';
    const after = edited(text, (draft, [node]) => rename(draft, node, "b"));
    expect(after.replace(/\s/g, "")).toBe(text.replace('"name":"a"', '"name":"b"'));
    expect(patternToPublish(after, false)).toBe(after.replace(/\s/g, ""));
  });

  test("a rename follows into edges, the skip strategy and calls, but not into text", () => {
    const rule = (name) => ({
      nodes: [step(name, "kind == 'a'"), step("b", `countOf('${name}') > 1 && note != "countOf('a')" && kind != 'a'`)],
      edges: [{ source: name, target: "b" }],
      afterMatchStrategy: { type: "SKIP_TO_LAST", patternName: name },
      options: { having: { expression: `sumOf( '${name}', 'a') > 1` } },
    });
    expect(JSON.parse(edited(JSON.stringify(rule("a")), (draft, [a]) => rename(draft, a, "first")))).toEqual(
      rule("first"),
    );
  });

  test("a condition keeps its other fields, and the spelling of its type", () => {
    const json = { type: "groovy", expression: "a", attributes: { by: "me" } };
    expect(withExpression({ ...json }, "GROOVY", "b")).toEqual({ ...json, expression: "b" });
  });

  test.each([
    [null, { kind: "expression", language: "AVIATOR", expression: "" }],
    [
      { type: "GROOVY", expression: "" },
      { kind: "expression", language: "GROOVY", expression: "" },
    ],
    [
      { className: "a.B", args: [1] },
      { kind: "class", className: "a.B", args: ["1"] },
    ],
    [
      { type: "CLASS", className: "" },
      { kind: "class", className: "", args: [] },
    ],
    [
      { type: "NOT", condition: { expression: "" } },
      { kind: "NOT", parts: [{ expression: "" }] },
    ],
    [
      {
        type: "CLASS",
        className: "org.apache.flink.cep.pattern.conditions.RichOrCondition",
        nestedConditions: [{ expression: "" }],
      },
      { kind: "OR", parts: [{ expression: "" }] },
    ],
    ["a > 1", { kind: "expression", language: "AVIATOR", expression: "a > 1" }],
    [7, { kind: "other" }],
    [{ type: "SQL" }, { kind: "other" }],
  ])("the condition %j is shown as %j", (json, shape) => expect(shapeOf(json)).toEqual(shape));

  test.each(["", "{", "[]", "7"])("%j opens no builder, and is published as it is for the check to refuse", (text) => {
    expect(openPattern(text)).toBeUndefined();
    expect(patternToPublish(text, true)).toBe(text);
    expect(layOut(text)).toBe(text);
  });

  test("a very long rule is left to the JSON", () => {
    const conditions = Array.from({ length: 101 }, (_, n) => ({ expression: `a == ${n}` }));
    expect(
      obstacleIn(openPattern(JSON.stringify({ nodes: [{ name: "a", condition: { type: "OR", conditions } }] }))),
    ).toBe("size");
  });

  test("a rule whose edges make no chain is left to the JSON", () => {
    expect(obstacleIn(openPattern(JSON.stringify({ nodes: [step("a", "x"), step("b", "y")] })))).toBe("broken");
  });
});

describe("a dialect", () => {
  const window = (size) => ({ type: "FIRST_AND_LAST", time: { unit: "MINUTES", size } });
  const looping = { properties: ["LOOPING"], consumingStrategy: "SKIP_TILL_NEXT", innerConsumingStrategy: "STRICT" };
  const inner = {
    nodes: [
      step("b", "x == 2"),
      step("c", "x == 3", { quantifier: { properties: ["TIMES"], times: { from: 2, to: 2 } } }),
    ],
    edges: [{ source: "b", target: "c" }],
  };
  const DIALECTS = {
    "per node": {
      nodes: [
        step("a", "x == 1", {
          quantifier: looping,
          times: { from: 2, windowTime: "5s" },
          untilCondition: { expression: "x == 9" },
          window: window(9),
        }),
        {
          name: "g",
          type: "COMPOSITE",
          graph: inner,
          quantifier: { properties: ["TIMES"] },
          times: { from: 1, to: 2 },
        },
        step("d", "x == 4", { window: window(5), afterMatchSkipStrategy: { type: "SKIP_TO_NEXT" } }),
      ],
      edges: [
        { source: "a", target: "g" },
        { source: "g", target: "d", type: "STRICT" },
      ],
    },
    "exported group": {
      nodes: [step("a", "x == 1"), { ...inner.nodes[1], type: "COMPOSITE", ...inner }],
      edges: [{ source: "a", target: "c" }],
    },
  };

  test.each(Object.entries(DIALECTS))("%s is converted with the same meaning", (_, pattern) => {
    const text = JSON.stringify({ ...pattern, owner: "me" });
    const converted = edited(text, standardize);
    expect(obstacleIn(openPattern(text))).toBe("dialect");
    expect(obstacleIn(openPattern(converted))).toBeUndefined();
    expect(read(text).description).not.toBe("");
    expect(read(converted).description).toBe(read(text).description);
    expect(JSON.parse(converted).owner).toBe("me");
  });
});

describe("building", () => {
  const three = edited(
    newPattern(),
    (draft) => addNode(draft, draft, "guard"),
    (draft) => addNode(draft, draft, "step"),
  );

  test("steps, a repeat, a guard and a window read as they were built", () => {
    const built = edited(
      three,
      (_, [first]) => setCount(first, { min: 3, max: Infinity, repeat: "STRICT" }),
      (draft, nodes) => setEdge(draft, nodes[2], "SKIP_TILL_ANY"),
      (draft) => setWindow(draft, { type: "FIRST_AND_LAST", size: 600_000 }),
    );
    expect(canonicalPattern(built)).toMatchObject({
      nodes: [
        { name: "step1", quantifier: { properties: ["LOOPING"], times: { from: 3 }, consumingStrategy: "STRICT" } },
        { name: "absent1" },
        { name: "step3" },
      ],
      edges: [{ type: "NOT_FOLLOW" }, { type: "SKIP_TILL_ANY" }],
      window: { time: { unit: "MINUTES", size: 10 } },
    });
  });

  test("a guard cannot be made first, where it would be a step", () => {
    const { nodes } = openPattern(three).chain;
    expect([nodes, nodes.slice(1), []].map(mayBeOrder)).toEqual([true, false, false]);
  });

  test("a step that becomes a guard loses its count", () => {
    const after = edited(
      three,
      (_, nodes) => setCount(nodes[2], { min: 2, max: 3, optional: true }),
      (draft, nodes) => setEdge(draft, nodes[2], "NOT_NEXT"),
    );
    expect(JSON.parse(after).nodes[2].quantifier.properties).toEqual(["SINGLE"]);
  });

  test("a count that passes through 1 keeps the limits of the repeat, and only Once drops them", () => {
    const set =
      (change) =>
      (_, [node]) =>
        setCount(node, change);
    const limited = edited(
      three,
      set({ min: 2, max: 2, gap: 5_000, repeat: "STRICT" }),
      set({ min: 1, max: 1 }),
      set({ min: 12, max: 12 }),
    );
    expect(openPattern(limited).chain.nodes[0].count).toMatchObject({ min: 12, gap: 5_000, repeat: "STRICT" });
    expect(canonicalPattern(edited(limited, (_, [node]) => setOnce(node)))).toEqual(canonicalPattern(three));
  });

  test("a name must be there, and be its own", () => {
    const draft = openPattern(three);
    const faultOf = (name) => nameFault(draft, draft.chain.nodes[0], name);
    expect([" ", "step3", "step1", "new"].map(faultOf)).toEqual([
      "A step needs a name.",
      "Another step has this name.",
      undefined,
      undefined,
    ]);
  });
});

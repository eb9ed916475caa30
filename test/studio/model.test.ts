import { join } from "node:path";
import { canonicalPattern } from "../../lib/rule/json/canonical";
import { checkRule } from "../../lib/rule/lint/check";
import { formatYaml, shortPattern } from "../../lib/rule/yaml/write-short-form";
import { readRecipes } from "../../lib/studio/cookbook";
import { converted, readConditionForm } from "../../lib/studio/model/condition";
import { obstacleIn, standardize } from "../../lib/studio/model/dialect";
import { editPattern, openPattern } from "../../lib/studio/model/document";
import { readDuration, readWholeNumber } from "../../lib/studio/model/entries";
import { addAggregate, addAlertValue, addStep, allSteps, NEW_PATTERN } from "../../lib/studio/model/form";
import { formFaults, withFields } from "../../lib/studio/model/form-faults";
import { layOut } from "../../lib/studio/model/layout";
import { patternToPublish } from "../../lib/studio/model/published";
import { readForm } from "../../lib/studio/model/read-form";
import { isInUse, withNamesSettled } from "../../lib/studio/model/rename";
import { writeForm } from "../../lib/studio/model/write-form";
import { review } from "../../lib/studio/review";
import { casesIn } from "../engine/cases";

const formOf = (text) => readForm(openPattern(text), text);
const read = (pattern) => checkRule({ id: "r", version: 1, pattern });
const step = (name, expression, more = {}) => ({ name, condition: { expression }, ...more });
const rows = (condition, field, operator, value) =>
  Object.assign(condition, { mode: "rows", rows: [[{ field, operator, value }]], expression: "" });
const meaning = (text) => ({ ...shortPattern(text), name: undefined });

/** Each edit starts from the text, and gives text. */
function edited(text, ...edits) {
  return edits.reduce((before, edit) => {
    const form = formOf(before);
    edit(form, allSteps(form.steps));
    return writeForm(form);
  }, text);
}

/** The vendor's JSON with a note of the author's on the root and on each node and edge. */
function annotated(text) {
  let notes = 0;
  const note = (graph) => {
    for (const part of [...(graph.nodes ?? []), ...(graph.edges ?? [])]) part.attributes = { note: `note ${++notes}` };
    graph.nodes?.forEach(note);
    return graph;
  };
  return JSON.stringify({ ...note(JSON.parse(text)), owner: "note 0" });
}

/** YAML with a comment above each field of the rule and each step. */
function commented(text) {
  let notes = 0;
  return text.replace(
    /^(?:(?=by:|steps:|description:)|( +)(?=- ))/gm,
    (indent) => `${indent}# note ${++notes}\n${indent}`,
  );
}

const notesIn = (text) => (text.match(/note \d+/g) ?? []).sort();

describe("on the cookbook and the conformance rules, in both forms", () => {
  const conformance = [...casesIn("flink"), ...casesIn("departures")]
    .map(({ pattern }) => JSON.stringify(pattern))
    .map((text) => (obstacleIn(openPattern(text)) ? editPattern(text, standardize) : text));
  let recipes, some;
  beforeAll(async () => {
    recipes = (await readRecipes(join(__dirname, "../../rules/cookbook"))).map(({ pattern }) => pattern);
    const sampled = conformance.filter((_, index) => index % 24 === 0);
    some = [
      ...[...recipes, ...sampled.map((text) => formatYaml(shortPattern(text)))].map(commented),
      ...[...recipes.map((text) => JSON.stringify(canonicalPattern(text))), ...sampled].map(annotated),
    ];
  });

  test("the builder takes every one, finds no fault in it, and writes it back as it was", () => {
    expect(conformance.length).toBeGreaterThan(1_200);
    for (const text of [...conformance, ...recipes, ...some]) {
      const form = formOf(text);
      expect([obstacleIn(openPattern(text)), formFaults(form), writeForm(form)]).toEqual([undefined, [], text]);
    }
  });

  test("renaming every step and aggregate gives a rule that reads the same, and renaming them back the same rule", () => {
    const renaming = (to) => (form, steps) =>
      [...steps, ...form.aggregates].forEach((each) => (each.name = to(each.name)));
    for (const text of some) {
      const renamed = edited(
        text,
        renaming((name) => `zz_${name}`),
      );
      expect(read(renamed).faults).toHaveLength(read(text).faults.length);
      expect(JSON.stringify(meaning(renamed))).not.toMatch(/Of\('(?!zz_)/);
      const back = edited(
        renamed,
        renaming((name) => name.slice(3)),
      );
      expect([meaning(back), notesIn(back)]).toEqual([meaning(text), notesIn(text)]);
    }
  });

  test.each(["step", "guard", "sequence", "anyOrder"])(
    "adding a %s to each chain, and removing it, changes nothing",
    (kind) => {
      const chainsOf = (form) =>
        [form, ...allSteps(form.steps).filter((each) => each.kind === "sequence")].map(({ steps }) => steps);
      for (const text of some) {
        const added = [];
        const longer = edited(text, (form) =>
          chainsOf(form).forEach((steps) => added.push(addStep(form, steps, kind).name)),
        );
        expect(allSteps(formOf(longer).steps).map(({ name }) => name)).toEqual(expect.arrayContaining(added));
        const back = edited(longer, (form) =>
          chainsOf(form).forEach((steps) => added.includes(steps.at(-1).name) && steps.pop()),
        );
        expect([meaning(back), notesIn(back)]).toEqual([meaning(text), notesIn(text)]);
      }
    },
  );

  test("each count, condition and setting reads back as it was set, and can be set back", () => {
    const settings = {
      within: "5 days",
      windowType: "PREVIOUS_AND_CURRENT",
      skip: "SKIP_TO_NEXT",
      skipStep: "",
      by: "a, b.c",
    };
    Object.assign(settings, {
      from: "s",
      suppress: "1 hour",
      timeouts: "true",
      owner: "me",
      tags: "x, y",
      message: "{a}: #1",
    });
    const count = { often: "between", min: "7", max: "9", optional: true, repeat: "STRICT", gap: "5 seconds" };
    const takesEvents = ({ edge }) => !edge.startsWith("NOT");
    for (const text of some) {
      const changed = edited(text, (form, steps) => {
        Object.assign(form.settings, settings);
        for (const each of steps.filter(takesEvents)) Object.assign(each.count, count);
        for (const each of steps.filter(({ kind }) => kind === "step")) rows(each.condition, "x", "oneOf", "a: b, 2");
      });
      const after = formOf(changed);
      expect(after.settings).toMatchObject(settings);
      for (const each of allSteps(after.steps).filter(takesEvents)) expect(each.count).toMatchObject(count);
      for (const each of allSteps(after.steps).filter(({ kind }) => kind === "step"))
        expect(each.condition.rows).toEqual([[{ field: "x", operator: "oneOf", value: "a: b, 2" }]]);
      expect(notesIn(changed)).toEqual(notesIn(text));

      const original = formOf(text);
      const back = edited(changed, (form, steps) => {
        form.settings = original.settings;
        allSteps(original.steps).forEach(({ count }, index) => (steps[index].count = count));
      });
      const countsOf = (form) => allSteps(form.steps).map(({ count }) => count);
      expect([formOf(back).settings, countsOf(formOf(back))]).toEqual([original.settings, countsOf(original)]);
    }
  });

  test("a rule with any one value spoilt opens or is left to the text, and can still be edited", () => {
    const spoilings = function* (json) {
      for (const name of typeof json === "object" && json !== null ? Object.keys(json) : []) {
        const whole = json[name];
        for (json[name] of [null, "", 2.5, [], [null], {}]) yield;
        json[name] = whole;
        yield* spoilings(whole);
      }
    };
    const rich = [/anyOrder/, /warmUp/, /without/].map((word) => recipes.find((text) => word.test(text)));
    let opened = 0;
    for (const json of [...rich.map(shortPattern), ...rich.map(canonicalPattern)]) {
      for (const spoiling = spoilings(json); !spoiling.next().done;) {
        const text = "nodes" in json ? JSON.stringify(json) : formatYaml(json);
        if (obstacleIn(openPattern(text))) continue;
        const form = formOf(text);
        formFaults(form);
        for (const each of [...allSteps(form.steps), ...form.aggregates]) each.name += "2";
        Object.assign(form.settings, { within: "3m", suppress: "4m", owner: "me" });
        addStep(form, form.steps, "step");
        expect(formOf(writeForm(form)).settings).toMatchObject({
          within: "3 minutes",
          suppress: "4 minutes",
          owner: "me",
        });
        opened++;
      }
    }
    expect(opened).toBeGreaterThan(300);
  });
});

describe("a rule in the short form", () => {
  const TEXT = `# For the cards team.
by: card # never the user
aggregates:
  # Refunds count too.
  spent: { sum: amount, window: 1h }
steps:
  # The thief tries the card.
  - probe: amount < 2 # cents, mostly
  # Then the real charge.
  - drain: { where: "spent > 500 && event.spent != 'spent'", times: 2 }
  - last: amount > lastOf('probe', 'amount')
alert:
  tags: [cards, theft]
  message: "It's {spent} after {countOf('probe')}, not {{spent}} or countOf('probe')"
`;

  test("changes only where it is edited", () => {
    const after = edited(TEXT, (form, [probe]) => {
      probe.condition.rows[0][0].value = "1,500";
      form.settings.within = "1.5 hours";
    });
    expect(after).toBe(TEXT.replace("< 2", "< 1500").replace("aggregates:", "within: 1h30m\naggregates:"));
  });

  test("keeps each comment with its step when steps are moved and renamed", () => {
    const after = edited(TEXT, (form, [probe, drain, last]) => {
      form.steps = [last, drain, probe];
      drain.name = "charge";
      Object.assign(probe.count, { often: "more", min: "3" });
    });
    expect(after).toContain("  # Then the real charge.\n  - charge: {");
    expect(after).toContain(
      "  # The thief tries the card.\n  - probe: { where: amount < 2, times: 3+ } # cents, mostly\n",
    );
  });

  test("a rename reaches conditions and the message, but no text or field of that name", () => {
    const after = edited(TEXT, (form, [probe]) => {
      probe.name = "small";
      form.aggregates[0].name = "total";
    });
    expect(after).toBe(
      TEXT.replace("spent: {", "total: {")
        .replace('"spent >', '"total >')
        .replace("It's {spent} after {countOf('probe')}", "It's {total} after {countOf('small')}")
        .replace("- probe", "- small")
        .replace("lastOf('probe'", "lastOf('small'"),
    );
  });

  test("a name takes nothing along from the names that it passes through", () => {
    const form = formOf(TEXT);
    for (const name of ["", "a", "amount", "amountSpent"]) {
      form.aggregates[0].name = name;
      writeForm(form);
    }
    expect(writeForm(withNamesSettled(form))).toMatch(/amountSpent: \{ sum: amount.*amount < 2.*"amountSpent > 500/s);
  });

  test("a rename reaches an expression that is half written", () => {
    const after = edited(TEXT, (form, [probe]) => {
      Object.assign(probe.condition, { mode: "expression", rows: [], expression: "spent > a.spent + 'spent' +" });
      form.aggregates[0].name = "total";
    });
    expect(after).toContain("probe: total > a.spent + 'spent' +");
  });

  test("an aggregate is in use until no condition and no message names it", () => {
    const form = formOf(TEXT);
    const uses = [
      () => {},
      () => (form.steps[1].condition.rows[0][0].field = "a"),
      () => (form.settings.message = "spent"),
    ];
    expect(uses.map((edit) => (edit(), isInUse(form, form.aggregates[0])))).toEqual([true, true, false]);
  });

  test("keeps `when` and `anyOrder` for as long as they can say it", () => {
    expect(edited("when: a > 1\n", (_, [only]) => rows(only.condition, "b", "notInList", "ok"))).toBe(
      "when: \"!inList('ok', b)\"\n",
    );
    expect(edited("when: a > 1\nsuppress: 1h\n", (_, [only]) => (only.name = "big"))).toBe(
      "steps:\n  - big: a > 1\nsuppress: 1h\n",
    );
    const either = "anyOrder:\n  - a: x == 1\n  - b: x == 2\n";
    expect(edited(either, (_, [group]) => (group.atLeast = "1"))).toBe(`${either}atLeast: 1\n`);
    const vendors = JSON.stringify({ order: "ANY", atLeast: 1, nodes: [step("a", "x == 1"), step("b", "x == 2")] });
    for (const text of [`${either}atLeast: 1\n`, vendors]) {
      const longer = edited(text, (form) => rows(addStep(form, form.steps, "step").condition, "x", "==", "3"));
      expect(shortPattern(longer).steps).toEqual([
        { anyOrder: { anyOrder: [{ a: "x == 1" }, { b: "x == 2" }], atLeast: 1 } },
        { step3: "x == 3" },
      ]);
    }
  });

  test("an edit of an anchor's value leaves its aliases as they were", () => {
    const after = edited(
      "steps:\n  - a: &same { where: x == 1 }\n  - b: *same\n  - c: { <<: *same, times: 2 }\n",
      (_, [a]) => rows(a.condition, "x", "==", "2"),
    );
    expect(shortPattern(after).steps).toEqual([{ a: "x == 2" }, { b: "x == 1" }, { c: { where: "x == 1", times: 2 } }]);
  });

  test("is published as it is, and as a shadow with one more line", () => {
    expect(patternToPublish(TEXT, false)).toBe(TEXT);
    expect(patternToPublish(TEXT, true)).toBe(`${TEXT}shadow: true\n`);
    expect(patternToPublish(patternToPublish(TEXT, true), false)).toBe(TEXT);
    expect(patternToPublish('{ "when": "a > 1" }', true)).toBe('{"when":"a > 1","shadow":true}');
  });
});

describe("a rule in the vendor's form", () => {
  test("keeps unknown fields, their order, long integers and decimals through an edit", () => {
    const text = '{"ticket":12345678901234567890,"nodes":[{"name":"a","x":[5.0,null]}],"__proto__":{"a":1},"z":"é"}';
    const after = edited(text, (_, [node]) => (node.name = "b"));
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
    expect(JSON.parse(edited(JSON.stringify(rule("a")), (_, [a]) => (a.name = "first")))).toEqual(rule("first"));
  });

  test("a condition keeps its other fields and the spelling of its type, also inside AND", () => {
    const rule = (expression) => ({
      nodes: [
        {
          name: "a",
          condition: { type: "AND", conditions: [{ type: "groovy", expression, attributes: { by: "me" } }] },
        },
      ],
    });
    const after = edited(JSON.stringify(rule("a > 1")), (_, [a]) => rows(a.condition.parts[0], "b", "missing", ""));
    expect(JSON.parse(after)).toEqual(rule("b == null"));
  });

  test.each([
    [
      { type: "GROOVY", expression: "" },
      { mode: "rows", language: "GROOVY", rows: [] },
    ],
    [
      { className: "a.B", args: [1] },
      { mode: "class", className: "a.B", args: "1" },
    ],
    [
      { class: "B", args: ["a,b"] },
      { mode: "class", className: "B", args: undefined },
    ],
    [{ not: "a" }, { mode: "NOT", parts: [{ expression: "a" }] }],
    [
      { className: "org.apache.flink.cep.pattern.conditions.RichOrCondition", nestedConditions: [{ expression: "" }] },
      { mode: "OR" },
    ],
    [{ type: "SQL" }, { mode: "other" }],
  ])("the condition %j is shown as %j", (json, form) => expect(readConditionForm(json, "AVIATOR")).toMatchObject(form));

  test.each(["", "{", "[]", "7"])("%j opens no builder, and is published as it is for the check to refuse", (text) => {
    expect(openPattern(text)).toBeUndefined();
    expect(patternToPublish(text, true)).toBe(text);
    expect(layOut(text)).toBe(text);
  });

  test("a very long rule, and one whose edges make no chain, are left to the text", () => {
    const conditions = Array.from({ length: 101 }, (_, n) => ({ expression: `a == ${n}` }));
    const obstacleOf = (nodes) => obstacleIn(openPattern(JSON.stringify({ nodes })));
    expect(obstacleOf([{ name: "a", condition: { type: "OR", conditions } }])).toBe("size");
    expect(obstacleOf([step("a", "x"), step("b", "y")])).toBe("broken");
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
    const converted = editPattern(text, standardize);
    expect(obstacleIn(openPattern(text))).toBe("dialect");
    expect(obstacleIn(openPattern(converted))).toBeUndefined();
    expect(read(text).description).not.toBe("");
    expect(read(converted).description).toBe(read(text).description);
    expect(JSON.parse(converted).owner).toBe("me");
  });
});

describe.each([
  ["the short form", "steps:\n  - first: a > 1\n"],
  [
    "the vendor's form",
    JSON.stringify({ nodes: [step("first", "a > 1")], afterMatchStrategy: { type: "SKIP_PAST_LAST_EVENT" } }),
  ],
])("building in %s", (_, start) => {
  test("aggregates, any-order groups, sources, keys and the alert", () => {
    const built = edited(start, (form, [first]) => {
      Object.assign(form.settings, {
        by: "user",
        within: "1d",
        warmUp: "2 weeks",
        severity: "high",
        message: "{spent}",
      });
      const spent = Object.assign(addAggregate(form), { name: "spent", function: "sum", value: "amount", from: "pay" });
      rows(spent.where, "ok", "==", "true");
      Object.assign(addAlertValue(form), { name: "score", value: "40" });
      Object.assign(first, { from: "logins", by: "payee" });
      const group = Object.assign(addStep(form, form.steps, "anyOrder"), { atLeast: "1" });
      group.steps.forEach((member, index) => rows(member.condition, "spent", ">", String(index)));
    });
    expect(read(built).rule).toBeDefined();
    expect({ ...shortPattern(built), language: undefined }).toEqual({
      ...{ by: "user", within: "1d", warmUp: "14d" },
      aggregates: { spent: { sum: "amount", from: "pay", where: "ok == true", window: "1h" } },
      steps: [
        { first: { from: "logins", by: "payee", where: "a > 1" } },
        { group1: { anyOrder: [{ step2: "spent > 0" }, { step3: "spent > 1" }], atLeast: 1 } },
      ],
      alert: { severity: "high", message: "{spent}", values: { score: 40 } },
    });
  });

  test.each([
    ["rule.within", (form) => (form.settings.within = "2 months")],
    ["rule.within", (form) => (form.settings.within = "0")],
    ["rule.suppress", (form) => (form.settings.suppress = "1h30")],
    ["rule.by", (form) => (form.settings.by = "card.")],
    ["1.min", (_, first) => Object.assign(first.count, { often: "exactly", min: "2.5" })],
    ["1.max", (_, first) => Object.assign(first.count, { often: "between", min: "32", max: "5" })],
    ["1.condition", (_, first) => (first.condition.rows = [])],
    ["1.condition.0.0.field", (_, first) => rows(first.condition, "", "==", "5")],
    ["1.condition.0.0.field", (_, first) => rows(first.condition, "a > 5", "==", "5")],
    ["1.condition.0.0.value", (_, first) => rows(first.condition, "a", ">", "limit")],
    ["3.condition", (form) => addStep(form, form.steps, "sequence")],
    ["2.window", (form) => (addAggregate(form).window = "")],
    ["2.value", (form) => (addAggregate(form).function = "sum")],
  ])("a fault in %s is marked there, and also makes the text invalid", (field, edit) => {
    const form = formOf(start);
    edit(form, form.steps[0]);
    expect(formFaults(form).map((fault) => fault.field)).toEqual([field]);
    expect(read(writeForm(form)).rule).toBeUndefined();
  });

  test("a step that must not happen has no count, and gets it back as a step", () => {
    const form = formOf(start);
    const second = addStep(form, form.steps, "step");
    rows(second.condition, "a", "==", "2");
    Object.assign(second.count, { often: "more", min: "3" });
    form.settings.within = "1h";
    const written = (edge) => (Object.assign(second, { edge }), shortPattern(writeForm(form)).steps[1].step2);
    expect(written("NOT_FOLLOW")).toEqual({ without: "a == 2" });
    expect(written("SKIP_TILL_NEXT")).toEqual({ where: "a == 2", times: "3+" });
  });

  test("a name must be there, and be its own; until then the rule has the old one", () => {
    const form = formOf(start);
    addStep(form, form.steps, "step").condition.mode = "any";
    const outcome = (name) => {
      form.steps[0].name = name;
      return [formFaults(form)[0]?.message, openPattern(writeForm(form)).chain.nodes[0].name];
    };
    expect([" ", "step2", "__proto__"].map(outcome)).toEqual([
      ["It needs a name.", "first"],
      ["Another step has this name.", "first"],
      [undefined, "__proto__"],
    ]);
  });

  test.each([
    [
      "rule.within",
      /ends in “must not happen” needs “Expires after”/,
      (form) => (addStep(form, form.steps, "guard").condition.mode = "any"),
    ],
    ["rule.warmUp", /set “Warm up for”/, (form) => Object.assign(addAggregate(form), { function: "avg", value: "a" })],
    [
      "rule.release",
      /tick “Alert at once”/,
      (form) =>
        Object.assign(addStep(form, form.steps, "step").condition, {
          mode: "expression",
          expression: "a > lastOf('first', 'a')",
        }),
    ],
    [
      "rule.skip",
      /“Report every overlap”/,
      (form, first) => ((form.settings.skip = "NO_SKIP"), Object.assign(first.count, { often: "more", min: "2" })),
    ],
    [
      "1.condition",
      /nope/,
      (_, first) => Object.assign(first.condition, { mode: "expression", expression: "nope(1)" }),
    ],
    ["alert.message", /never closed/, (form) => (form.settings.message = "{a")],
  ])("the check's message leads to %s, in the builder's words", async (field, words, edit) => {
    const form = formOf(start);
    edit(form, form.steps[0]);
    const pattern = writeForm(form);
    const { faults } = await review({ pattern }, { samples: [], listNames: async () => [] });
    expect(withFields(faults, form, openPattern(pattern)).find(({ message }) => words.test(message))).toMatchObject({
      field,
    });
  });
});

test("no message about a conformance rule names Flink, a flag or a word of the vendor's form", async () => {
  const messages = new Set();
  for (const { pattern } of [...casesIn("flink"), ...casesIn("departures")]) {
    const { faults } = await review({ pattern: JSON.stringify(pattern) }, { samples: [], listNames: async () => [] });
    for (const { message } of faults) messages.add(message);
  }
  expect(messages.size).toBeGreaterThan(10);
  expect([...messages].filter((message) => /Flink|--|[A-Z]{2,}_[A-Z]|\bNOT\b|GREEDY|options\./.test(message))).toEqual(
    [],
  );
});

test("a list that does not exist is a warning", async () => {
  const faultsWith = async (lists) =>
    (await review({ pattern: "when: inList('blocked', payee)" }, { samples: [], listNames: async () => lists })).faults;
  expect(await faultsWith(["blocked"])).toEqual([]);
  expect(await faultsWith(["blocker"])).toMatchObject([
    { severity: "warning", message: expect.stringContaining("blocker?") },
  ]);
});

test("a new rule is not valid until its step has a condition", () => {
  expect([read(NEW_PATTERN).rule, formFaults(formOf(NEW_PATTERN))[0].field]).toEqual([undefined, "1.condition"]);
});

test("times and counts are read whole, or not at all", () => {
  expect(["1h30m", "1 week", "1.5 w 1d", " 10 Minutes "].map(readDuration)).toEqual([
    5_400_000, 604_800_000, 993_600_000, 600_000,
  ]);
  for (const typed of ["2 months", "2M", "1y", "1h30", "0", "0s", "10", "1,5h", "-1h", "40000d"])
    expect(() => readDuration(typed)).toThrow();
  expect(["1,000", "1e3", " 12 "].map((typed) => readWholeNumber(typed, 1, 5_000))).toEqual([1_000, 1_000, 12]);
  for (const typed of ["2.5", "", "0", "1,5", "3x", "5001"]) expect(() => readWholeNumber(typed, 1, 5_000)).toThrow();
});

test.each([
  ["string.startsWith(a.b, 'x') && c != nil", "AVIATOR", "GROOVY", "a?.b.startsWith('x') && c != null"],
  ["country in ['DE', 7]", "GROOVY", "AVIATOR", "include(seq.list('DE', 7), country)"],
  ["a > 0.9 * lastOf('s', 'a') && !(b == 1)", "AVIATOR", "GROOVY", "a > 0.9 * lastOf('s', 'a') && !(b == 1)"],
  ["a / 2 > 1", "AVIATOR", "GROOVY", undefined],
  ["!coupon", "GROOVY", "AVIATOR", undefined],
  ["a =~ /x/", "AVIATOR", "GROOVY", undefined],
])("%s goes from %s to %s as %s", (expression, from, to, expected) => {
  expect(converted(readConditionForm(expression, from), to)?.expression).toBe(expected);
});

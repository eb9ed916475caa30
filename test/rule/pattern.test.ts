import { AfterMatchSkipStrategy, Pattern } from "../../lib/rule/public";
import { patternText } from "../../lib/rule/json/pattern-text";
import { NO_HISTORY } from "../../lib/core/event";
import { chain, counted, group, lines, meaningOf, minutes, read, ruleOf, step } from "./patterns";

const begin = () => Pattern.begin("a");

test("builds what the JSON format says", () => {
  const built = Pattern.begin("a", AfterMatchSkipStrategy.skipToLast("b"))
    .where("k == 'a'")
    .next("b")
    .where("k == 'b'")
    .within("5m")
    .notNext("c")
    .where("k == 'c'")
    .followedByAny(Pattern.begin("d").where("k == 'd'").followedBy("e").where("k == 'e'"))
    .times(2, 3)
    .notFollowedBy("f")
    .where("k == 'f'")
    .within(600_000);
  const inner = group("g", chain(step("d"), step("e")), counted(["TIMES"], { from: 2, to: 3 }));
  const written = {
    ...chain(step("a"), "STRICT", step("b"), "NOT_NEXT", step("c"), "SKIP_TILL_ANY", inner, "NOT_FOLLOW", step("f")),
    window: minutes(5),
    afterMatchStrategy: { type: "SKIP_TO_LAST", patternName: "b" },
  };
  for (const form of [built, built.toJSON(), JSON.stringify(built), Pattern.fromJSON(JSON.stringify(built))]) {
    expect(meaningOf(ruleOf(form))).toEqual(meaningOf(ruleOf(written)));
  }
});

test.each([
  [(p) => p.times(3), { min: 3, max: 3 }],
  [(p) => p.times(3, "2s"), { min: 3, max: 3, gap: 2_000 }],
  [(p) => p.times(3, { unit: "seconds", size: 2 }), { gap: 2_000 }],
  [(p) => p.times(0, 4, 50), { min: 1, max: 4, optional: true, gap: 50 }],
  [(p) => p.optional().timesOrMore(2).greedy(), { min: 2, max: Infinity, optional: true, greedy: true }],
  [
    (p) => p.oneOrMore({ unit: "HOURS", size: 1 }).consecutive(),
    { min: 1, max: Infinity, repeat: "STRICT", gap: 3_600_000 },
  ],
  [
    (p) => p.zeroOrMore().allowCombinations().until("x > 1"),
    { optional: true, repeat: "SKIP_TILL_ANY", until: { text: "x > 1" } },
  ],
  [
    (p) => p.where("a").where("b").or({ type: "GROOVY", expression: "c" }),
    { condition: { text: "((a) and (b)) or (c)" } },
  ],
])("%s", (change, expected) => {
  expect(ruleOf(change(begin().followedBy("b"))).chain[1]).toMatchObject(expected);
});

test.each([
  [() => begin().times(2).oneOrMore(), "a: it already has a count"],
  [() => begin().greedy(), "greedy needs a count"],
  [() => begin().until("x"), "until needs a count"],
  [() => begin().oneOrMore().until("x").until("y"), "already has an until"],
  [() => begin().oneOrMore().consecutive().allowCombinations(), "exclude each other"],
  [() => begin().notNext("b").optional(), "b: a NOT step cannot be optional"],
  [() => begin().notFollowedBy("b").times(2), "a NOT step cannot have a count"],
  [() => Pattern.begin(begin()).where("x"), "a group has no condition"],
  [() => Pattern.begin(begin()).oneOrMore().greedy(), "a group cannot be greedy"],
  [() => begin().within(5).next("b").within(5, "PREVIOUS_AND_CURRENT"), "one type of window"],
  [() => begin().where(undefined), "a condition is an expression"],
  [() => begin().where(true), "a condition is an expression"],
  [() => begin().within({ minutes: 5 }), "a time is milliseconds"],
  [() => begin().within(), "a time is milliseconds"],
  [() => Pattern.begin(), "give a step's name"],
  [() => begin().next({ nodes: [] }), "Pattern.fromJSON makes one"],
  [() => Pattern.fromJSON({ nodes: [] }), "at least one step"],
])("%s is refused", (build, message) => expect(build).toThrow(message));

test("as in Flink, a modifier changes its step, and a new step leaves the earlier ones alone", () => {
  const start = begin();
  start.where("x > 1");
  const [left, right] = [start.next("l"), start.next("r")];
  expect(
    [start, left, right].map((pattern) =>
      ruleOf(pattern)
        .chain.map(({ name }) => name)
        .join(""),
    ),
  ).toEqual(["a", "al", "ar"]);
  expect(ruleOf(right).chain[0].condition.text).toBe("x > 1");
});

test("groups get names of their own, and keep their counts", () => {
  const pattern = Pattern.begin(Pattern.begin("group")).times(2).next(Pattern.begin("b")).times(3).next("group2");
  expect(ruleOf(pattern.toJSON()).chain.map(({ min }) => min)).toEqual([2, 3, 1]);
});

test("a window on a group is refused, not dropped", () => {
  expect(lines(read(Pattern.begin(begin().within(5))).faults, "error")).toEqual([
    expect.stringContaining("a window on an inner group"),
  ]);
});

test("functions work as conditions, but not as JSON", () => {
  const pattern = begin()
    .next("b")
    .subtype((event) => "v" in event)
    .where(({ v }, { eventsOf }) => v > eventsOf("a").length);
  const { condition } = ruleOf(pattern).chain[1];
  expect([{ v: 1 }, { v: 0 }, {}].map((event) => condition.test(event, NO_HISTORY))).toEqual([true, false, false]);
  expect(() => JSON.stringify(pattern)).toThrow(/\$\.nodes\[1\]\.condition.*a function cannot be written as JSON/);
  expect(patternText(begin().where(() => true))).not.toBe(patternText(begin().where(() => false)));
});

test("a pattern from JSON can be built on, and keeps its options", () => {
  const first = begin().options({ suppress: "1h", having: "countOf('a') > 0" }).within("1m").toJSON();
  const rule = ruleOf(
    Pattern.fromJSON(first)
      .followedBy("b")
      .options({ keyBy: ["card"] }),
  );
  expect(rule).toMatchObject({
    window: { size: 60_000 },
    options: { suppress: 3_600_000, keyBy: [["card"]], having: { text: "countOf('a') > 0" } },
  });
});

test("a Pattern from another copy of the library is read", () => {
  jest.isolateModules(() => {
    const other = jest.requireActual("../../lib/rule/builder/pattern").Pattern;
    expect(other).not.toBe(Pattern);
    expect(ruleOf(begin().next(other.begin("b").where(() => true))).chain[1].chain[0].name).toBe("b");
  });
});

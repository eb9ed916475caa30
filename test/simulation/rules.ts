import { Pattern } from "../../lib/rule/builder/pattern";
import type { Random } from "./random";
import type { World } from "./world";

export const ENGINE = { key: [["user"]], maxRunAge: 20_000 };
export const DESTINATION = "fraud";

export const REGISTRY = {
  functions: {
    broken() {
      throw new Error("the function is broken");
    },
  },
};

const is = (kind) => `k == '${kind}'`;
const first = (skip = undefined) => Pattern.begin("a", skip).where(is("a"));
const absence = () => first().notFollowedBy("b").where(is("b"));
const sequence = () => first().followedBy("b").where(is("b"));
const sum = () => first("SKIP_PAST_LAST_EVENT").oneOrMore().options({ having: "sumOf('a', 'v') >= 8" });

/** Each takes the length of its window. */
const SHAPES = [
  (window) => absence().within(window),
  (window) => absence().within(window),
  (window) => first().notFollowedBy("c").where(is("c")).within(window),
  (window) => sequence().within(window).options({ timeouts: true }),
  (window) => sequence().followedBy("c").where(is("c")).within(window).options({ timeouts: "furthest" }),
  (window) => first().next("b").where(is("b")).within(window),
  (window) => first("SKIP_TO_NEXT").times(3).within(window, "PREVIOUS_AND_CURRENT"),
  (window) => sum().within(window),
  (window) => sum().within(window).options({ release: "immediate" }),
  (window) => Pattern.begin("b").where(is("b")).followedBy("c").where("k == 'c' && v / k > 1").within(window),
  () => Pattern.begin("c").where(is("c")),
  () => first().followedByAny("b").where(is("b")).options({ maxRuns: 2 }),
];

/** Whether an event matters to these depends most on the key's state, and on which of them is in force. */
const CONTESTED_SHAPES = [
  (window) => first().followedByAny("b").where(is("b")).within(window),
  (window) => first().followedByAny("b").where(is("b")).within(window),
  (window) => absence().within(window),
  () => Pattern.begin("x").where(is("x")),
];

export const LISTS = { watched: ["s0", { value: "s1", expiresAt: Date.UTC(2026, 0, 1) + 8_000 }] };

/** Rules in the short form, with what the vendor's format lacks. Each takes its window, and the names of the sources. */
const SHORT_SHAPES = [
  (window) => ({
    aggregates: { seen: { count: "*", window }, spent: { sum: "v", where: is("a"), window } },
    when: "seen > 3 || spent > 6",
  }),
  (window) => ({
    aggregates: { known: { seenBefore: "shop", window: "20s" } },
    within: window,
    steps: [{ fresh: "!known" }, { b: is("b") }],
  }),
  (window) => ({
    aggregates: { most: { max: "v", window } },
    within: window,
    steps: [{ a: is("a") }, { b: { without: is("b") } }],
    alert: { severity: "high", message: "{user} reached {most}" },
  }),
  (window) => ({
    within: window,
    steps: [{ some: { anyOrder: [{ a: is("a") }, { b: is("b") }, { c: is("c") }], atLeast: 2 } }],
  }),
  (window) => ({ aggregates: { raised: { count: "*", from: "alerts", window } }, from: "alerts", when: "raised >= 2" }),
  () => ({ when: "k == 'b' && inList('watched', shop)" }),
  (window) => ({
    within: window,
    steps: [{ a: { by: "user", where: is("a") } }, { b: { by: "peer", where: is("b") } }],
  }),
  (window, [one, other]) => ({
    within: window,
    steps: [{ a: { where: is("a"), ...(other && { from: one }) } }, { b: { without: is("b"), from: other } }],
  }),
];

/** The rule table, and the people who edit it. */
export class RuleTable {
  rows = [];
  /** Counts the edits. */
  revision = 0;
  readonly edited = new Set<string>();
  private readonly random: Random;

  constructor(private readonly world: World) {
    this.random = world.random;
    this.rows = Array.from({ length: this.random.pick([1, 1, 2, 3]) }, (_, id) => this.row(`r${id}`, 1));
  }

  edit() {
    const { random, rows, world } = this;
    const id = `r${random.between(0, 2)}`;
    const top = rows.findLast((row) => row.id === id);
    const others = rows.filter((row) => row !== top);
    const next = this.row(id, (top?.version ?? 0) + 1);
    // The first snapshot waits for a valid rule, so r0 always keeps one.
    const mayEnd = top && (id !== "r0" || top.version > 1);
    const edits = {
      "new version": () => [...rows, next],
      "scheduled version": () => [...rows, { ...next, effective_at: world.now + random.time(-3_000, 6_000) }],
      "invalid version": () => [...rows, { ...next, pattern: next.pattern.slice(0, 50), invalid: true }],
      "edit in place": () => [...others, { ...next, version: top?.version ?? 1 }],
      "new description": () =>
        top && !top.invalid ? [...rows, { ...top, version: top.version + 1, pattern: ` ${top.pattern}` }] : rows,
      "switch off": () => (id === "r0" ? rows : [...rows, { ...next, enabled: false }]),
      rollback: () => (mayEnd ? others : rows),
    };
    const name = random.pick([...Object.keys(edits), "new version", "rollback"]);
    this.rows = edits[name]();
    this.revision++;
    this.edited.add(id);
    world.count(name);
    world.note(() => `rules: ${this.describe()}`);
  }

  describe() {
    return JSON.stringify(
      this.rows.map(({ pattern, ...row }) => ({
        ...row,
        pattern:
          pattern.match(/"expression":"[^"]*|"type":"(NOT|STRICT)\w*|"size":\d+|"options".*/g)?.join(" ") ?? pattern,
      })),
    ).replaceAll('\\"', "");
  }

  private row(id: string, version: number) {
    const { random } = this;
    const { isContest, isFlushRace, isRuleRace, upgradeAfter, topics } = this.world.scenario;
    if (isFlushRace || (isRuleRace && id === "r0")) {
      const pattern = absence().within(isFlushRace ? 9_000 : 1_500);
      return { id, version, pattern: JSON.stringify(pattern), function: undefined };
    }
    // Format 1 must raise alerts within a few records to leave any unsent.
    if (upgradeAfter > 0 && id === "r0" && random.chance(0.5))
      return { id, version, pattern: JSON.stringify(first()), function: undefined };
    if (!isContest && !isRuleRace && random.chance(0.4)) {
      const short = random.pick(SHORT_SHAPES)(random.pick(["1500ms", "4s", "9s"]), topics);
      return { id, version, pattern: JSON.stringify(short), function: undefined };
    }
    const shapes = (isContest || isRuleRace) && random.chance(0.8) ? CONTESTED_SHAPES : SHAPES;
    const pattern = random.pick(shapes)(random.pick([1_500, 4_000, 9_000]));
    if (random.chance(0.15)) pattern.options({ keyBy: ["shop"] });
    if (random.chance(0.15)) pattern.options({ suppress: 5_000 });
    if (random.chance(0.1)) pattern.options({ shadow: true });
    if (random.chance(0.4)) pattern.options({ onUpdate: "drain" });
    if (random.chance(0.1)) pattern.options({ destination: DESTINATION });
    if (random.chance(0.2)) pattern.options({ keep: ["n"] });
    const name = random.chance(0.05) ? "broken" : undefined;
    return { id, version, pattern: JSON.stringify(pattern), function: name };
  }
}

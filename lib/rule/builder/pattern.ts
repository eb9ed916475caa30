import type { Event } from "../../core/event";
import { canonicalPattern } from "../json/canonical";
import {
  type AggregateInput,
  aggregateOf,
  type AlertInput,
  type ConditionInput,
  conditionOf,
  type Duration,
  millisecondsOf,
  type OptionsInput,
  optionsOf,
  refuseFunctions,
} from "./pattern-input";
import {
  type ConditionJson,
  type EventScopeJson,
  graphJson,
  logicJson,
  type PatternJson,
  type QuantifierJson,
  singleJson,
  type SkipJson,
  type StepJson,
  subtypeJson,
  timeJson,
  type WindowJson,
} from "../json/pattern-json";
import { GRAPH } from "../json/read-pattern";
import type { EdgeType, Mode } from "../model/rule";

type RuleFields = Partial<
  Pick<
    PatternJson,
    | "name"
    | "description"
    | "window"
    | "afterMatchStrategy"
    | "options"
    | "from"
    | "aggregates"
    | "alert"
    | "order"
    | "atLeast"
  >
>;

/** A step's name, or a pattern to use as a group. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a group may end in any subtype
type Part<E> = string | Pattern<E, any>;

/**
 * Builds a rule as Flink's class of this name does. A Pattern is its last step: `next` and its kin give a new one, and
 * the other methods change this one and return it. `E` is the type of the events, and `S` that of this step's events.
 */
export class Pattern<E = Event, S extends E = E> {
  private quantifier = singleJson();
  private condition: ConditionJson | null = null;
  private scope: EventScopeJson = {};
  /** Settings of the whole rule that were made at this step. */
  private whole: RuleFields = {};

  private constructor(
    private readonly part: Part<E>,
    private readonly edge: EdgeType,
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- an earlier step may have any subtype
    private readonly previous?: Pattern<E, any>,
  ) {
    if (typeof part !== "string" && typeof part?.[GRAPH] !== "function") {
      throw new TypeError("give a step's name, or a Pattern as a group; Pattern.fromJSON makes one from JSON");
    }
  }

  static begin<E = Event>(
    part: Part<E>,
    skip?: SkipJson | "NO_SKIP" | "SKIP_TO_NEXT" | "SKIP_PAST_LAST_EVENT",
  ): Pattern<E> {
    const pattern = new Pattern<E>(part, "SKIP_TILL_NEXT");
    if (skip) pattern.whole.afterMatchStrategy = typeof skip === "string" ? { type: skip, patternName: null } : skip;
    return pattern;
  }

  /**
   * A group whose members, each a single step, may come in any order. It is complete with `atLeast` of them, by
   * default all. Go on from it with `followedBy`, or pass it to another pattern as a group.
   */
  static anyOrder<E = Event>(members: readonly Exclude<Part<E>, string>[], atLeast = members.length): Pattern<E> {
    let last: Pattern<E> | undefined;
    for (const member of members) {
      member.require(!member.previous && typeof member.part === "string", "a member of anyOrder is a single step");
      const { quantifier, condition, scope } = member;
      last = Object.assign(new Pattern<E>(member.part, "SKIP_TILL_NEXT", last), { quantifier, condition, scope });
    }
    if (!last) throw new TypeError("anyOrder needs at least one member");
    last.whole = { name: "anyOrder", order: "ANY", atLeast };
    return new Pattern<E>(last, "SKIP_TILL_NEXT");
  }

  /** From YAML or JSON text or an object, in either form and any dialect. Throws a `RuleError` if its structure is faulty. */
  static fromJSON<E = Event>(json: string | object): Pattern<E> {
    return Pattern.fromGraph(canonicalPattern(json));
  }

  private static fromGraph<E>(graph: PatternJson): Pattern<E> {
    const { nodes, edges, type: _type, version: _version, quantifier: _quantifier, keyBy: _keyBy, ...whole } = graph;
    let last: Pattern<E> | undefined;
    for (const [index, node] of nodes.entries()) {
      const part = node.type === "ATOMIC" ? node.name : Pattern.fromGraph<E>(node);
      last = new Pattern<E>(part, edges[index - 1]?.type ?? "SKIP_TILL_NEXT", last);
      last.quantifier = node.quantifier;
      last.scope = { ...(node.from && { from: node.from }), ...(node.keyBy && { keyBy: node.keyBy }) };
      if (node.type === "ATOMIC") last.condition = node.condition;
    }
    last!.whole = whole;
    return last!;
  }

  /** The very next event must fit. */
  next(part: Part<E>): Pattern<E> {
    return new Pattern<E>(part, "STRICT", this);
  }

  /** Takes the first later event that fits. */
  followedBy(part: Part<E>): Pattern<E> {
    return new Pattern<E>(part, "SKIP_TILL_NEXT", this);
  }

  /** Takes each later event that fits, in a run of its own. */
  followedByAny(part: Part<E>): Pattern<E> {
    return new Pattern<E>(part, "SKIP_TILL_ANY", this);
  }

  /** The very next event must not fit. */
  notNext(name: string): Pattern<E> {
    return new Pattern<E>(name, "NOT_NEXT", this);
  }

  /** No event may fit before the following step or, at the end of a rule, before the window ends. */
  notFollowedBy(name: string): Pattern<E> {
    return new Pattern<E>(name, "NOT_FOLLOW", this);
  }

  /** Adds a condition that must hold besides the earlier ones. */
  where(condition: ConditionInput<S>): this {
    return this.combine("AND", conditionOf(condition));
  }

  /** Adds a condition that may hold instead of all the earlier ones. */
  or(condition: ConditionInput<S>): this {
    return this.combine("OR", conditionOf(condition));
  }

  /** Takes only events of a registered subtype, or those that a type guard accepts. */
  subtype<Sub extends S>(subtype: string | ((event: S) => event is Sub)): Pattern<E, Sub> {
    this.where(typeof subtype === "string" ? subtypeJson(subtype) : { test: subtype, readsHistory: false });
    return this as unknown as Pattern<E, Sub>;
  }

  /** This step, or each step of this group, takes only the events of this source. */
  from(source: string): this {
    this.scope = { ...this.scope, from: source };
    return this;
  }

  /** The fields that hold the key in this step's events. The whole rule's key is the option `keyBy`. */
  by(...fields: string[]): this {
    this.scope = { ...this.scope, keyBy: fields };
    return this;
  }

  /** Stops the loop at an event that fits. */
  until(condition: ConditionInput<E>): this {
    this.require(this.quantifier.times !== null, "until needs a count first, such as oneOrMore()");
    this.require(this.quantifier.untilCondition === null, "it already has an until condition");
    this.quantifier.untilCondition = conditionOf(condition);
    return this;
  }

  /** Exactly `count` times, or `from` to `to` times, with each repeat less than `gap` after the one before. */
  times(count: number, gap?: Exclude<Duration, number>): this;
  times(from: number, to: number, gap?: Duration): this;
  times(from: number, second?: Duration, gap?: Duration): this {
    return typeof second === "number"
      ? this.repeat("TIMES", from, second, gap)
      : this.repeat("TIMES", from, from, second);
  }

  timesOrMore(count: number, gap?: Duration): this {
    return this.repeat("LOOPING", count, count, gap);
  }

  oneOrMore(gap?: Duration): this {
    return this.timesOrMore(1, gap);
  }

  zeroOrMore(gap?: Duration): this {
    return this.oneOrMore(gap).optional();
  }

  optional(): this {
    this.require(!this.edge.startsWith("NOT_"), "a NOT step cannot be optional");
    return this.mark("OPTIONAL");
  }

  /** Leaves the loop only once no more events fit it. */
  greedy(): this {
    this.require(typeof this.part === "string", "a group cannot be greedy");
    this.require(this.quantifier.times !== null, "greedy needs a count first, such as oneOrMore()");
    return this.mark("GREEDY");
  }

  /** No other event may come between the repeats. */
  consecutive(): this {
    return this.repeatIn("STRICT", "consecutive");
  }

  /** The repeats may pass over events that fit, so every combination matches. */
  allowCombinations(): this {
    return this.repeatIn("SKIP_TILL_ANY", "allowCombinations");
  }

  /** Limits the whole rule, at whichever step it is called. Of several, the smallest counts. */
  within(time: Duration, type: WindowJson["type"] = "FIRST_AND_LAST"): this {
    const earlier = this.steps().flatMap(({ whole }) => whole.window ?? []);
    this.require(
      earlier.every((window) => window.type === type),
      "a rule has one type of window",
    );
    this.whole.window = smallest([this.whole.window, { type, time: timeJson(millisecondsOf(time)) }]);
    return this;
  }

  /** Sets the rule's `options`, at whichever step it is called. */
  options(options: OptionsInput<E>): this {
    this.whole.options = { ...this.whole.options, ...optionsOf(options) };
    return this;
  }

  /** Adds an aggregate to the rule, at whichever step it is called. Conditions read it by its name. */
  aggregate(name: string, definition: AggregateInput<E>): this {
    const isTaken = this.steps().some(({ whole }) => Object.hasOwn(whole.aggregates ?? {}, name));
    this.require(!isTaken, `there already is an aggregate named ${name}`);
    this.whole.aggregates = { ...this.whole.aggregates, [name]: aggregateOf(definition) };
    return this;
  }

  /** Sets what the rule's alerts say, at whichever step it is called. */
  alert(alert: AlertInput): this {
    this.whole.alert = Object.assign({}, ...this.steps().map(({ whole }) => whole.alert), alert);
    return this;
  }

  /** The vendor's JSON form. Throws a `RuleError` if a condition is a function. */
  toJSON(): PatternJson {
    const graph = this[GRAPH]();
    refuseFunctions(graph);
    return structuredClone(graph);
  }

  /** The same, with any functions left in. */
  [GRAPH](defaultName = "rule"): PatternJson {
    const steps = this.steps();
    const wholes = steps.map(({ whole }) => whole);
    const options = Object.assign({}, ...wholes.map((whole) => whole.options));
    const aggregates = Object.assign({}, ...wholes.map((whole) => whole.aggregates));
    const { options: _, ...said }: RuleFields = Object.assign({}, ...wholes);
    return {
      ...graphJson(
        defaultName,
        steps.map((step) => ({ node: step.node(), edge: step.edge })),
      ),
      ...said,
      window: smallest(wholes.map(({ window }) => window)),
      ...(Object.keys(options).length > 0 && { options }),
      ...(Object.keys(aggregates).length > 0 && { aggregates }),
      ...(said.order && { edges: [] }),
    };
  }

  private steps(): Pattern<E>[] {
    const steps = [];
    for (let step = this.previous; step; step = step.previous) steps.push(step);
    return [...steps.reverse(), this as unknown as Pattern<E>];
  }

  private node(): StepJson | PatternJson {
    const { part, quantifier, condition, scope } = this;
    return typeof part === "string"
      ? { name: part, type: "ATOMIC", quantifier, condition, ...scope }
      : { ...part[GRAPH]("group"), quantifier, ...scope };
  }

  private combine(kind: "AND" | "OR", condition: ConditionJson): this {
    this.require(typeof this.part === "string", "a group has no condition of its own");
    this.condition = this.condition ? logicJson(kind, [this.condition, condition]) : condition;
    return this;
  }

  private repeat(kind: "TIMES" | "LOOPING", from: number, to: number, gap?: Duration): this {
    this.require(!this.edge.startsWith("NOT_"), "a NOT step cannot have a count");
    this.require(this.quantifier.times === null, "it already has a count");
    this.quantifier.properties[0] = kind;
    this.quantifier.times = { from, to, windowTime: gap === undefined ? null : timeJson(millisecondsOf(gap)) };
    return this;
  }

  private repeatIn(mode: Mode, method: string): this {
    this.require(this.quantifier.times !== null, `${method} needs a count first, such as oneOrMore()`);
    this.require(
      [mode, "SKIP_TILL_NEXT"].includes(this.quantifier.consumingStrategy),
      "consecutive and allowCombinations exclude each other",
    );
    this.quantifier.consumingStrategy = mode;
    return this;
  }

  private mark(property: QuantifierJson["properties"][number]): this {
    if (!this.quantifier.properties.includes(property)) this.quantifier.properties.push(property);
    return this;
  }

  private require(holds: boolean, otherwise: string): void {
    if (!holds) throw new Error(`${typeof this.part === "string" ? this.part : "group"}: ${otherwise}`);
  }
}

function smallest(windows: readonly (WindowJson | null | undefined)[]): WindowJson | null {
  return (
    windows.filter((window) => window != null).sort((a, b) => millisecondsOf(a.time) - millisecondsOf(b.time))[0] ??
    null
  );
}

/**
 * Finds the rules and aggregates that an event may concern, in a time that barely depends on how many there are.
 *
 * Most conditions need a field to have one of a few values, as in `type == 'login' && …`. Each such condition is filed
 * in a posting list for each of those values. An event then costs one lookup for each indexed field. The conditions
 * with no such equality share one more list, which every event gets. The answer is a superset: the conditions are
 * still tested.
 */
import { type Event, type FieldPath, readField } from "../../core/event";
import { type Equality, isSameType } from "../../expression/predicate";
import type { Condition } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { ActiveAggregate } from "../aggregates/aggregate-set";
import { ANY_EVENT } from "../nfa/context";
import { restrictedToSource } from "../scope";
import { ALWAYS, bitOf, type ValueMask } from "./value-mask";

/** Something in which an event can create state at a key that has none. */
export type Starter = ActiveRule | ActiveAggregate;

/** What an event may do to a group's rules, as far as the index can tell. */
export interface CandidateRules {
  readonly mask: ValueMask;
  /** The aggregates that may take it, and then the rules in which it may start a run, each once and in order. */
  readonly starters: readonly Starter[];
  /** Some conditions that it is known to fit, because they ask for nothing but the equality that found them. */
  readonly fitted: readonly Condition[];
}

/** A list this short is searched faster than a condition is tested, and costs little to keep for each value. */
const FEW = 4;

/** The conditions that are filed under one value. */
class PostingList implements CandidateRules {
  mask = ALWAYS;
  readonly starters: Starter[] = [];
  readonly fitted: Condition[] = [];
  readonly conditions: Condition[] = [];
  /** This list merged with that of the unindexed conditions. It is remembered only where those are few. */
  withUnindexed: CandidateRules | undefined = undefined;

  add({ owner, condition, starts }: ConditionUse, mask: ValueMask): void {
    this.mask |= mask;
    if (this.conditions.at(-1) !== condition) this.conditions.push(condition);
    if (starts && this.starters.at(-1) !== owner) this.starters.push(owner);
  }

  mayFit(event: Event): boolean {
    if (this.fitted.length > 0) return true;
    for (const condition of this.conditions) if (condition.mayFit(event)) return true;
    return false;
  }
}

/** The conditions that need one field to have certain values of one type. */
interface IndexedField {
  readonly path: FieldPath;
  /** One of the values, for its type. */
  readonly sample: Equality["values"][number];
  /** Every value that a condition names for the field. With more of them, one value picks fewer conditions. */
  readonly named: Set<unknown>;
  readonly all: PostingList;
  readonly byValue: Map<unknown, PostingList>;
}

/** One way to index a condition. */
interface IndexChoice {
  readonly field: IndexedField;
  readonly values: Equality["values"];
}

/** A condition in a rule or an aggregate. */
interface ConditionUse {
  readonly owner: Starter;
  readonly condition: Condition;
  readonly starts: boolean;
  readonly choices: readonly IndexChoice[];
}

export class EqualityIndex {
  private readonly unindexed: PostingList | undefined;
  private readonly fields: readonly IndexedField[];
  private readonly needsEveryEvent: boolean;

  /** `members` are in their order. With `showsEveryEvent`, every event is a candidate of every member, for tracing. */
  constructor(members: readonly Starter[], showsEveryEvent: boolean) {
    const fields = new Map<string, IndexedField>();
    const unindexed = new PostingList();
    for (const use of members.flatMap((member) => usesIn(member, fields))) {
      if (use.choices.length === 0) unindexed.add(use, ALWAYS);
      else file(use, use.choices.reduce(narrower));
    }
    if (showsEveryEvent) unindexed.starters.splice(0, Infinity, ...members);
    this.needsEveryEvent = showsEveryEvent || unindexed.conditions.includes(ANY_EVENT);
    this.unindexed = this.needsEveryEvent || unindexed.conditions.length > 0 ? unindexed : undefined;
    this.fields = [...fields.values()].filter(({ byValue }) => byValue.size > 0);
  }

  /** `undefined` if the event can affect nothing. It tests no condition. */
  candidatesFor(event: Event): CandidateRules | undefined {
    let found: CandidateRules | undefined = this.unindexed;
    for (const field of this.fields) {
      const postings = lookUp(field, event);
      if (!postings) continue;
      if (!found) found = postings;
      else if (found !== this.unindexed || found.starters.length > FEW) found = merge(found, postings);
      else found = postings.withUnindexed ??= merge(found, postings);
    }
    return found;
  }

  /** False if the event can affect nothing. This tests conditions too, which is cheaper than a read of the store. */
  concerns(event: Event): boolean {
    if (this.needsEveryEvent || this.unindexed?.mayFit(event)) return true;
    for (const field of this.fields) if (lookUp(field, event)?.mayFit(event)) return true;
    return false;
  }
}

function usesIn(owner: Starter, fields: Map<string, IndexedField>): ConditionUse[] {
  const starts = new Set(
    owner.isAggregate ? owner.conditions : owner.automaton.starts.map(({ stepNode }) => stepNode!.check.condition),
  );
  // A rule that any event can affect, such as one with a strict step, needs every event of its sources.
  const sources = !owner.isAggregate && owner.automaton.needsEveryEvent ? owner.scopes.map(({ from }) => from) : [];
  return [...owner.conditions, ...sources.map((from) => restrictedToSource(ANY_EVENT, from))].map((condition) => ({
    owner,
    condition,
    starts: starts.has(condition),
    choices: condition.equalities.filter(({ values }) => values.length > 0).map((each) => choiceOf(each, fields)),
  }));
}

function choiceOf({ path, values }: Equality, fields: Map<string, IndexedField>): IndexChoice {
  const sample = values[0];
  const name = typeof sample + JSON.stringify(path);
  let field = fields.get(name);
  if (!field)
    fields.set(name, (field = { path, sample, named: new Set(), all: new PostingList(), byValue: new Map() }));
  for (const value of values) field.named.add(value);
  return { field, values };
}

/** The choice that the smaller share of its field's values fits. */
function narrower(a: IndexChoice, b: IndexChoice): IndexChoice {
  return b.values.length / b.field.named.size < a.values.length / a.field.named.size ? b : a;
}

function file(use: ConditionUse, { field, values }: IndexChoice): void {
  for (const value of values) {
    let postings = field.byValue.get(value);
    if (!postings) field.byValue.set(value, (postings = new PostingList()));
    const bit = bitOf(value);
    postings.add(use, bit);
    if (use.condition.isEquality && postings.fitted.length < FEW) postings.fitted.push(use.condition);
    field.all.add(use, bit);
  }
}

/** A value of another type gets all the field's conditions, because the languages may convert it to any of theirs. */
function lookUp({ path, sample, byValue, all }: IndexedField, event: Event): PostingList | undefined {
  const value = readField(event, path);
  if (value === undefined) return undefined;
  return isSameType(value, sample) ? byValue.get(value) : all;
}

function merge(a: CandidateRules, b: CandidateRules): CandidateRules {
  const fitted = a.fitted.length > 0 ? a.fitted : b.fitted;
  return { mask: a.mask | b.mask, starters: union(a.starters, b.starters), fitted };
}

function union(a: readonly Starter[], b: readonly Starter[]): readonly Starter[] {
  if (a.length === 0) return b;
  if (b.length === 0) return a;
  const all: Starter[] = [];
  let next = 0;
  for (const item of a) {
    while (next < b.length && b[next].order < item.order) all.push(b[next++]);
    if (b[next] === item) next++;
    all.push(item);
  }
  while (next < b.length) all.push(b[next++]);
  return all;
}

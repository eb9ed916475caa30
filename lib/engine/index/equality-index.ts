/**
 * Finds the rules and aggregates that an event may concern, in a time that barely depends on how many there are.
 *
 * Most conditions need a field to have one of a few values, as in `type == 'login' && …`. Each such condition is filed
 * in a posting list for each of those values. An event then costs one lookup for each indexed field. The conditions
 * with no such equality share one more list, which every event gets. A long list is narrowed further by its conditions'
 * ranges and prefixes (`range-index.ts`). The answer is a superset: the conditions are still tested.
 */
import { type Event, type FieldPath, readField } from "../../core/event";
import { type Equality, isSameType } from "../../expression/predicate";
import { ANY_EVENT } from "../nfa/context";
import { restrictedToSource } from "../scope";
import { type CandidateRules, type ConditionUse, merge, PostingList, type Starter } from "./posting-list";
import { ALWAYS, bitOf } from "./value-mask";

/** A list this short is searched faster than a condition is tested, and costs little to keep for each value. */
const FEW = 4;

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

interface IndexedUse extends ConditionUse {
  readonly choices: readonly IndexChoice[];
}

export class EqualityIndex {
  private readonly unindexed: PostingList | undefined;
  private readonly fields: readonly IndexedField[];
  private readonly needsEveryEvent: boolean;
  private readonly everyMember: CandidateRules | undefined;

  /** `members` are in their order. With `showsEveryEvent`, every event is a candidate of every member, for tracing. */
  constructor(members: readonly Starter[], showsEveryEvent: boolean) {
    const fields = new Map<string, IndexedField>();
    const unindexed = new PostingList();
    for (const use of members.flatMap((member) => usesIn(member, fields))) {
      if (use.choices.length === 0) unindexed.add(use, ALWAYS);
      else file(use, use.choices.reduce(narrower));
    }
    this.needsEveryEvent = showsEveryEvent || unindexed.uses.some(({ condition }) => condition === ANY_EVENT);
    this.unindexed = this.needsEveryEvent || unindexed.uses.length > 0 ? unindexed : undefined;
    this.fields = [...fields.values()].filter(({ byValue }) => byValue.size > 0);
    this.everyMember = showsEveryEvent ? { mask: ALWAYS, starters: members, fitted: [] } : undefined;
  }

  /** `undefined` if the event can affect nothing. It tests no condition. */
  candidatesFor(event: Event): CandidateRules | undefined {
    return this.search(event, true);
  }

  /** As `candidatesFor`, but also `undefined` if the event fits no condition. That is cheaper than fetching its key. */
  candidatesIfConcerned(event: Event): CandidateRules | undefined {
    return this.search(event, this.needsEveryEvent || (this.unindexed?.mayFit(event) ?? false));
  }

  private search(event: Event, isConcerned: boolean): CandidateRules | undefined {
    const { unindexed, fields } = this;
    let found = this.everyMember ?? unindexed?.narrowedTo(event);
    for (let index = 0; index < fields.length; index++) {
      const postings = lookUp(fields[index], event);
      if (!postings) continue;
      isConcerned ||= postings.mayFit(event);
      const own = postings.narrowedTo(event);
      if (!found) found = own;
      else if (found === unindexed && own === postings) found = postings.withUnindexed ??= merge(found, own);
      else found = merge(found, own);
    }
    return isConcerned ? found : undefined;
  }
}

function usesIn(owner: Starter, fields: Map<string, IndexedField>): IndexedUse[] {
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

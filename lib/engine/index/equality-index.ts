import { type Event, type FieldPath, readField } from "../../core/event";
import { type Equality, isSameType } from "../../expression/predicate";
import type { Condition } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import { ALWAYS, bitOf, type ValueMask } from "./value-mask";

/** What an event may do to a group's rules, as far as the index can tell. */
export interface CandidateRules {
  readonly mask: ValueMask;
  /** The rules in which it may start a run, each once and in order. */
  readonly starters: readonly ActiveRule[];
  /** Some of the conditions that it is known to fit, being no more than the equality that they were found by. */
  readonly fitted: readonly Condition[];
}

/** A list that short is searched faster than a condition is tested, and costs little to keep for each value. */
const FEW = 4;

/** The conditions that are filed in one place. */
class PostingList implements CandidateRules {
  mask = ALWAYS;
  readonly starters: ActiveRule[] = [];
  readonly fitted: Condition[] = [];
  readonly conditions: Condition[] = [];
  /** Its prospect together with that of the unindexed conditions, where those are few. */
  withUnindexed: CandidateRules | undefined = undefined;

  add({ active, condition, starts }: ConditionUse, mask: ValueMask): void {
    this.mask |= mask;
    if (this.conditions.at(-1) !== condition) this.conditions.push(condition);
    if (starts && this.starters.at(-1) !== active) this.starters.push(active);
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
  /** All that conditions name for the field. The more they are, the fewer conditions one event's value picks. */
  readonly named: Set<unknown>;
  readonly all: PostingList;
  readonly byValue: Map<unknown, PostingList>;
}

/** One way to index a condition. */
interface IndexChoice {
  readonly column: IndexedField;
  readonly values: Equality["values"];
}

/** A condition in a rule. */
interface ConditionUse {
  readonly active: ActiveRule;
  readonly condition: Condition;
  readonly starts: boolean;
  readonly choices: readonly IndexChoice[];
}

/** Finds, among the conditions of many rules, those that an event may fit, by the equalities that they need. */
export class EqualityIndex {
  /** What any event may do, if anything. */
  private readonly unindexed: PostingList | undefined;
  private readonly columns: readonly IndexedField[];
  private readonly needsEveryEvent: boolean;

  /** `rules` are in their order. */
  constructor(rules: readonly ActiveRule[]) {
    const columns = new Map<string, IndexedField>();
    const unindexed = new PostingList();
    for (const use of rules.flatMap((active) => usesIn(active, columns))) {
      if (use.choices.length === 0) unindexed.add(use, ALWAYS);
      else file(use, use.choices.reduce(narrower));
    }
    this.needsEveryEvent = rules.some(({ automaton }) => automaton.needsEveryEvent);
    this.unindexed = this.needsEveryEvent || unindexed.conditions.length > 0 ? unindexed : undefined;
    this.columns = [...columns.values()].filter(({ byValue }) => byValue.size > 0);
  }

  /** None if the event can affect no rule. It tests no condition. */
  candidatesFor(event: Event): CandidateRules | undefined {
    let found: CandidateRules | undefined = this.unindexed;
    for (const column of this.columns) {
      const postings = lookUp(column, event);
      if (!postings) continue;
      if (!found) found = postings;
      else if (found !== this.unindexed || found.starters.length > FEW) found = merge(found, postings);
      else found = postings.withUnindexed ??= merge(found, postings);
    }
    return found;
  }

  /** False if the event can affect no rule. This tests conditions too, which is cheaper than a read of the store. */
  concerns(event: Event): boolean {
    if (this.needsEveryEvent || this.unindexed?.mayFit(event)) return true;
    for (const column of this.columns) if (lookUp(column, event)?.mayFit(event)) return true;
    return false;
  }
}

function usesIn(active: ActiveRule, columns: Map<string, IndexedField>): ConditionUse[] {
  return active.conditions.map((condition) => ({
    active,
    condition,
    starts: active.automaton.starts.some((nfaState) => nfaState.stepNode!.check.condition === condition),
    choices: condition.equalities
      .filter(({ values }) => values.length > 0)
      .map((equality) => choiceOf(equality, columns)),
  }));
}

function choiceOf({ path, values }: Equality, columns: Map<string, IndexedField>): IndexChoice {
  const sample = values[0];
  const name = typeof sample + JSON.stringify(path);
  let column = columns.get(name);
  if (!column)
    columns.set(name, (column = { path, sample, named: new Set(), all: new PostingList(), byValue: new Map() }));
  for (const value of values) column.named.add(value);
  return { column, values };
}

function narrower(a: IndexChoice, b: IndexChoice): IndexChoice {
  return b.values.length / b.column.named.size < a.values.length / a.column.named.size ? b : a;
}

function file(use: ConditionUse, { column, values }: IndexChoice): void {
  for (const value of values) {
    let postings = column.byValue.get(value);
    if (!postings) column.byValue.set(value, (postings = new PostingList()));
    const bit = bitOf(value);
    postings.add(use, bit);
    if (use.condition.isEquality && postings.fitted.length < FEW) postings.fitted.push(use.condition);
    column.all.add(use, bit);
  }
}

/** A value of another type may convert to any of the column's. */
function lookUp({ path, sample, byValue, all }: IndexedField, event: Event): PostingList | undefined {
  const value = readField(event, path);
  if (value === undefined) return undefined;
  return isSameType(value, sample) ? byValue.get(value) : all;
}

function merge(a: CandidateRules, b: CandidateRules): CandidateRules {
  const fitted = a.fitted.length > 0 ? a.fitted : b.fitted;
  return { mask: a.mask | b.mask, starters: union(a.starters, b.starters), fitted };
}

function union(a: readonly ActiveRule[], b: readonly ActiveRule[]): readonly ActiveRule[] {
  if (a.length === 0) return b;
  if (b.length === 0) return a;
  const all: ActiveRule[] = [];
  let next = 0;
  for (const item of a) {
    while (next < b.length && b[next].order < item.order) all.push(b[next++]);
    if (b[next] === item) next++;
    all.push(item);
  }
  while (next < b.length) all.push(b[next++]);
  return all;
}

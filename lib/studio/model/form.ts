/**
 * The builder's model. A `RuleForm` holds what is in the builder's fields exactly as it was typed, valid or not, and
 * the pattern's text that it was read from. Three pure functions do the rest:
 *
 * - `readForm` fills a form from a pattern's text, in the short form or the vendor's.
 * - `formFaults` says which entries make no sense, and why. The rule cannot be published while there are any.
 * - `writeForm` starts from the original text, and changes only what differs from the form that was read from it. So
 *   comments, unknown fields and the author's spelling survive. A faulty entry is written as it was typed.
 *
 * The result depends only on the form, never on the keystrokes that led to it. Typing `2 months` passes through `2 m`,
 * but that leaves no trace.
 */
import type { AggregateFunction, EdgeType, Mode } from "../../rule/model/rule";
import type { LanguageName } from "../../rule/model/draft";
import { type ConditionForm, emptyCondition } from "./condition";

export interface RuleForm {
  /** The pattern's text when it was read. */
  readonly source: string;
  /** That of new conditions. */
  readonly language: LanguageName;
  /** The highest id so far. */
  lastId: number;
  steps: StepForm[];
  aggregates: AggregateForm[];
  values: AlertValueForm[];
  having: ConditionForm;
  settings: Record<FormSettingName, string>;
}

/** The rule's fields that hold one text or choice. An empty one is not set. */
export type FormSettingName =
  | ("description" | "within" | "windowType" | "by" | "from" | "skip" | "skipStep" | "suppress" | "warmUp")
  | ("timeouts" | "destination" | "release" | "onUpdate")
  | ("severity" | "owner" | "tags" | "message");

export interface NamedForm {
  /** Unique in the form. Those read from the text are numbered in its order, which is how the writer finds them again. */
  readonly id: number;
  name: string;
  /** The name that the form's expressions know it by. It catches up with `name` when typing ends. */
  knownAs: string;
}

export interface CountForm {
  often: "once" | "exactly" | "more" | "between";
  min: string;
  max: string;
  optional: boolean;
  greedy: boolean;
  repeat: Mode;
  gap: string;
  until: ConditionForm;
}

/** A step or a group. Fields that do not apply keep their entries, so that changing a choice back restores them. */
export interface StepForm extends NamedForm {
  kind: "step" | "sequence" | "anyOrder";
  edge: EdgeType;
  condition: ConditionForm;
  count: CountForm;
  steps: StepForm[];
  atLeast: string;
  from: string;
  by: string;
}

export interface AggregateForm extends NamedForm {
  function: AggregateFunction;
  /** Empty for a count of all events. */
  value: string;
  window: string;
  where: ConditionForm;
  excludeCurrent: boolean;
  maxValues: string;
  from: string;
  by: string;
}

export interface AlertValueForm extends NamedForm {
  value: string;
}

export type Addition = "step" | "guard" | "sequence" | "anyOrder";

/** Its one step has no condition yet, which is an error until the author gives it one. */
export const NEW_PATTERN = 'steps:\n  - step1: ""\n';

/** A form is plain JSON, since the browser stores it with the draft. */
export function copyOf(form: RuleForm): RuleForm {
  return JSON.parse(JSON.stringify(form)) as RuleForm;
}

/** Every step and group, a group before what it holds. */
export function allSteps(steps: readonly StepForm[]): StepForm[] {
  return steps.flatMap((step) => [step, ...allSteps(step.steps)]);
}

export function isAbsence({ edge }: Pick<StepForm, "edge">): boolean {
  return edge === "NOT_FOLLOW" || edge === "NOT_NEXT";
}

/** An absence is measured from the step before it, so it cannot come first. */
export function isPossibleOrder(steps: readonly StepForm[]): boolean {
  return steps.length > 0 && !isAbsence(steps[0]);
}

/** Whether the step may be a member of an any-order group. */
export function isSingleStep(step: StepForm): boolean {
  return step.kind === "step" && !isAbsence(step) && step.count.often === "once" && !step.count.optional;
}

export function onceOnly(language: LanguageName): CountForm {
  const until = emptyCondition(language);
  return { often: "once", min: "", max: "", optional: false, greedy: false, repeat: "SKIP_TILL_NEXT", gap: "", until };
}

/** The count as it is written: without the entries that the step's other choices hide. */
export function countInEffect(step: StepForm, language: LanguageName): CountForm {
  const { count } = step;
  if (isAbsence(step)) return onceOnly(language);
  if (count.often === "once") return { ...onceOnly(language), optional: count.optional };
  return count.often === "between" ? count : { ...count, max: "" };
}

/** Adds to the end of `steps`, which is the rule's list or a group's. */
export function addStep(form: RuleForm, steps: StepForm[], addition: Addition): StepForm {
  const kind = addition === "guard" ? "step" : addition;
  const others = allSteps(form.steps);
  const first = addition === "step" ? others.filter((step) => step.kind === "step").length + 1 : 1;
  const step: StepForm = {
    ...newName(form, others, addition === "guard" ? "absent" : kind === "step" ? "step" : "group", first),
    kind,
    edge: addition === "guard" ? "NOT_FOLLOW" : "SKIP_TILL_NEXT",
    condition: emptyCondition(form.language),
    count: onceOnly(form.language),
    steps: [],
    atLeast: "",
    from: "",
    by: "",
  };
  steps.push(step);
  if (kind !== "step") addStep(form, step.steps, "step");
  if (kind === "anyOrder") addStep(form, step.steps, "step");
  return step;
}

export function addAggregate(form: RuleForm): AggregateForm {
  const aggregate: AggregateForm = {
    ...newName(form, [...form.aggregates, ...form.values], "figure"),
    function: "count",
    value: "",
    window: "1 hour",
    where: emptyCondition(form.language),
    excludeCurrent: false,
    maxValues: "",
    from: "",
    by: "",
  };
  form.aggregates.push(aggregate);
  return aggregate;
}

export function addAlertValue(form: RuleForm): AlertValueForm {
  const value = { ...newName(form, [...form.aggregates, ...form.values], "value"), value: "" };
  form.values.push(value);
  return value;
}

function newName(form: RuleForm, others: readonly NamedForm[], stem: string, first = 1): NamedForm {
  const taken = new Set(others.flatMap(({ name, knownAs }) => [name.trim(), knownAs]));
  let number = first;
  while (taken.has(stem + number)) number++;
  return { id: ++form.lastId, name: stem + number, knownAs: stem + number };
}

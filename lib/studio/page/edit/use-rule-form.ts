import { useMemo } from "preact/hooks";
import type { Draft } from "../../../rule/model/draft";
import { isError } from "../../../rule/model/fault";
import { type Obstacle, obstacleIn } from "../../model/dialect";
import { openPattern } from "../../model/document";
import { allSteps, type RuleForm } from "../../model/form";
import { cardOf, type FieldFault, formFaults, withFields } from "../../model/form-faults";
import { readForm } from "../../model/read-form";
import type { Review } from "../../review";
import type { WorkingCopy } from "../rules/working-copy";
import type { Answer } from "../use-answer";

/** A working copy as the builder sees it. */
export interface CheckedForm {
  /** That of the pattern's text. */
  readonly draft?: Draft;
  /** None if there is an obstacle. */
  readonly form?: RuleForm;
  readonly obstacle?: Obstacle | "syntax";
  readonly entryFaults: readonly FieldFault[];
  readonly ruleFaults: readonly FieldFault[];
  /** The check's answer, with the faults of the entries among its own. */
  readonly review: Answer<Review>;
}

export function useRuleForm({ pattern, form: typed }: WorkingCopy, answer: Answer<Review>): CheckedForm {
  const opened = useMemo((): Pick<CheckedForm, "draft" | "form" | "obstacle"> => {
    const draft = openPattern(pattern);
    if (typed) return { draft, form: typed };
    const obstacle = draft ? obstacleIn(draft) : "syntax";
    return { draft, obstacle, form: obstacle ? undefined : readForm(draft!, pattern) };
  }, [pattern, typed]);
  const { result } = answer;
  const faults = useMemo(() => {
    const { form, draft } = opened;
    const found = result?.faults ?? [];
    if (!form) return { entryFaults: [], ruleFaults: found, result };
    // Where only the text was edited, the check has the last word on whether it is valid.
    const entryFaults = typed || !result?.isValid ? formFaults(form) : [];
    // A faulty entry also makes the text faulty, and one message for it is enough.
    const placeOf = (fault: FieldFault): unknown =>
      cardOf(fault) === "rule" ? fault.field?.split(".")[1] : cardOf(fault);
    const told = new Set(entryFaults.map(placeOf));
    const ruleFaults = withFields(found, form, draft).filter((fault) => !isError(fault) || !told.has(placeOf(fault)));
    const all = [...entryFaults.map((fault) => withPlaceNamed(fault, form)), ...ruleFaults];
    const isValid = result?.isValid === true && entryFaults.length === 0;
    return { entryFaults, ruleFaults, result: result && { ...result, isValid, faults: all } };
  }, [opened, result]);
  return { ...opened, ...faults, review: { ...answer, result: faults.result } };
}

const SETTING_LABELS: Record<string, string> = {
  within: "Expires after",
  by: "For each",
  suppress: "After an alert, stay quiet for",
  warmUp: "Warm up for",
  having: "Final check",
};

/** Away from its field, a message must say what it is about. */
function withPlaceNamed(fault: FieldFault, form: RuleForm): FieldFault {
  const [card, name] = fault.field!.split(".");
  const named = [...allSteps(form.steps), ...form.aggregates, ...form.values].find(({ id }) => String(id) === card);
  return { ...fault, message: `${named?.knownAs ?? SETTING_LABELS[name]}: ${fault.message}` };
}

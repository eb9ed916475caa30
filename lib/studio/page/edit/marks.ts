import { type Count, type Draft, isGuard, nodesOf } from "../../../rule/model/draft";
import { allSteps, isAbsence, type RuleForm, type StepForm } from "../../model/form";

const HUES = 6;
const huesOf = new WeakMap<Draft, Map<string, string>>();

/** A step has one colour in every view. */
export function hueOf(draft: Draft | undefined, step: string): string {
  if (draft && !huesOf.has(draft)) {
    let taken = 0;
    const steps = nodesOf(draft.chain).filter(({ group }) => !group);
    huesOf.set(draft, new Map(steps.map((node) => [node.name, isGuard(node) ? "guard" : String(taken++ % HUES)])));
  }
  return (draft && huesOf.get(draft)!.get(step)) ?? "none";
}

/** The same colour, for a step as the builder holds it. */
export function hueInForm(form: RuleForm, step: StepForm): string {
  if (step.kind !== "step" || isAbsence(step)) return step.kind === "step" ? "guard" : "none";
  const taking = allSteps(form.steps).filter((each) => each.kind === "step" && !isAbsence(each));
  return String(taking.indexOf(step) % HUES);
}

/** `×3`, `×3+` or `×2–5`. */
export function countMark({ min, max }: Count): string {
  return max === 1 ? "" : `×${min}${max === Infinity ? "+" : max > min ? `–${max}` : ""}`;
}

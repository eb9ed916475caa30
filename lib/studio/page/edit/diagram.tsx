import { Fragment, type VNode } from "preact";
import { durationInWords } from "../../../core/duration";
import { isError } from "../../../rule/model/fault";
import type { EdgeType } from "../../../rule/model/rule";
import { conditionText, isEmpty } from "../../model/condition";
import { readDuration, valueOr } from "../../model/entries";
import { countInEffect, isAbsence, type StepForm } from "../../model/form";
import { cardOf } from "../../model/form-faults";
import { Icon } from "../controls/icon";
import { showField, useBuilder } from "./builder-context";
import { hueInForm } from "./marks";

const ARROWS: Record<EdgeType, string> = {
  STRICT: "next",
  SKIP_TILL_NEXT: "later",
  SKIP_TILL_ANY: "any later",
  NOT_FOLLOW: "then no",
  NOT_NEXT: "next is no",
};

export function Diagram(): VNode {
  const { steps, settings, having } = useBuilder().form;
  const time = settings.within.trim() && valueOr(() => durationInWords(readDuration(settings.within)), "…");
  const limit = time && `${settings.windowType === "FIRST_AND_LAST" ? "all" : "each step"} within ${time}`;
  return (
    <figure class="panel diagram" aria-label="Diagram">
      <div class="links">
        <div class="span">
          <Steps steps={steps} />
          <figcaption class={limit ? "limited" : undefined}>
            <span>{limit || "no time limit"}</span>
          </figcaption>
        </div>
        <span class="arrow">{isEmpty(having) ? "" : "if the final check holds"}</span>
        <span class="outcome">
          <Icon name="done" /> Alert
        </span>
      </div>
    </figure>
  );
}

function Steps({ steps, isAnyOrder }: { steps: readonly StepForm[]; isAnyOrder?: boolean }): VNode {
  return (
    <div class={isAnyOrder ? "links unordered" : "links"}>
      {steps.map((step, index) => (
        <Fragment key={step.id}>
          {index > 0 && !isAnyOrder && <span class="arrow">{ARROWS[step.edge]}</span>}
          {step.kind === "step" ? (
            <Box step={step} />
          ) : (
            <div class="loop">
              <span>{[step.name, notesOn(step)].filter(Boolean).join(": ")}</span>
              <Steps steps={step.steps} isAnyOrder={step.kind === "anyOrder"} />
            </div>
          )}
        </Fragment>
      ))}
    </div>
  );
}

function Box({ step }: { step: StepForm }): VNode {
  const { form, entryFaults, ruleFaults } = useBuilder();
  const hasError = [...entryFaults, ...ruleFaults].some((fault) => isError(fault) && cardOf(fault) === String(step.id));
  const text = conditionText(step.condition) || "…";
  return (
    <button
      type="button"
      class="box"
      data-hue={hueInForm(form, step)}
      data-open={isAbsence(step) || step.count.optional}
      title={text}
      onClick={() => showField(`${step.id}.name`)}
    >
      <span class="row">
        <strong>{step.name}</strong> {notesOn(step)}
        {hasError && <span class="badge error">Error</span>}
      </span>
      <code>{text}</code>
    </button>
  );
}

function notesOn(step: StepForm): string {
  const { often, min, max, repeat, optional } = countInEffect(step, step.condition.language);
  return [
    step.kind === "anyOrder" && `${step.atLeast || "all"} of ${step.steps.length}, in any order`,
    { once: "", exactly: `×${min}`, more: `×${min}+`, between: `×${min}–${max}` }[often],
    repeat === "STRICT" && "in a row",
    optional && "optional",
  ]
    .filter(Boolean)
    .join(" ");
}

import type { VNode } from "preact";
import type { Mode } from "../../../rule/model/rule";
import { isEmpty } from "../../model/condition";
import type { CountForm, StepForm } from "../../model/form";
import { Select } from "../controls/fields";
import { More } from "../controls/more";
import { useBuilder } from "./builder-context";
import { Condition } from "./condition";
import { Choice, Entry, Tick } from "./entries";

const OFTEN = { once: "Once", exactly: "Exactly", more: "At least", between: "Between" };
const MODES: Record<Mode, string> = {
  SKIP_TILL_NEXT: "Others may come between",
  STRICT: "In a row",
  SKIP_TILL_ANY: "Any combination",
};

/** How often a step or a group happens. */
export function Repeats({ step: { id, kind, count } }: { step: StepForm }): VNode {
  const { edit } = useBuilder();
  const choose = (often: CountForm["often"]): void =>
    edit(() => {
      count.often = often;
      count.min ||= often === "exactly" ? "2" : "1";
      if (often === "between") count.max ||= String((Number(count.min) || 1) + 1);
    });
  const repeats = count.often !== "once";
  return (
    <div class="stack repeats">
      <div class="row entries">
        <Select label="How often" bare options={OFTEN} value={count.often} onChange={choose} />
        {repeats && <Entry of={count} at={id} name="min" label="Times" bare kind="number" />}
        {count.often === "between" && (
          <>
            <span>and</span>
            <Entry of={count} at={id} name="max" label="At most" bare kind="number" />
          </>
        )}
        {repeats && (
          <>
            <span>times</span>
            <Choice of={count} name="repeat" label="Between repeats" bare options={MODES} />
          </>
        )}
        <Tick of={count} name="optional" label="Optional" />
      </div>
      {repeats && (
        <More title="Limits on the repeats" isWanted={count.gap !== "" || count.greedy || !isEmpty(count.until)}>
          <div class="grid">
            <Entry of={count} at={id} name="gap" label="Each repeat within" placeholder="Any time" />
          </div>
          {(kind === "step" || count.greedy) && <Tick of={count} name="greedy" label="Take as many as there are" />}
          <Condition label="Stop repeating at" absence="Never" condition={count.until} field={`${id}.until`} />
        </More>
      )}
    </div>
  );
}

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { DraftNode } from "../../../rule/model/draft";
import type { Mode } from "../../../rule/model/rule";
import { isRepeated, type Repeats as Count, setCount, setOnce } from "../../model/count";
import { type Json, jsonOf, objectIn, setField } from "../../model/document";
import { Checkbox, CountField, DurationField, Select } from "../controls/fields";
import { More } from "../controls/more";
import { useBuilder } from "./builder-context";
import { Condition } from "./condition";

const KINDS = { once: "Once", exactly: "Exactly", more: "At least", between: "Between" };
const MODES: Record<Mode, string> = {
  SKIP_TILL_NEXT: "Others may come between",
  STRICT: "In a row",
  SKIP_TILL_ANY: "Any combination",
};

type Kind = keyof typeof KINDS;

/** How often a step or a group happens. */
export function Repeats({ node }: { node: DraftNode }): VNode {
  const { edit } = useBuilder();
  const { min, max, optional, greedy, repeat, gap } = node.count;
  const set = (change: Partial<Count>): void => edit(() => setCount(node, change));
  // On the way to typing 12, the count is 1, which must not take the field away.
  const [typing, setTyping] = useState<{ kind: Kind; min: number; max: number }>();
  const written = max === Infinity ? "more" : min < max ? "between" : isRepeated(node) ? "exactly" : "once";
  const kind = typing?.min === min && typing.max === max ? typing.kind : written;
  const type = (least: number, most: number): void => {
    setTyping({ kind, min: least, max: most });
    set({ min: least, max: most });
  };
  const choose = (chosen: Kind): void => {
    const several = Math.max(2, min);
    const [least, most] = { once: [1, 1], exactly: [several, several], more: [min, Infinity], between: [min, min + 1] }[
      chosen
    ];
    setTyping(undefined);
    edit(() => (chosen === "once" ? setOnce(node) : setCount(node, { min: least, max: most })));
  };
  const untilJson = (jsonOf(node).quantifier as Json | undefined)?.untilCondition;
  return (
    <div class="stack repeats">
      <div class="row">
        <Select label="How often" bare options={KINDS} value={kind} onChange={choose} />
        {kind !== "once" && (
          <CountField
            label="Times"
            bare
            value={min}
            onChange={(least) => type(least, kind === "exactly" ? least : Math.max(least, max))}
          />
        )}
        {kind === "between" && (
          <>
            and <CountField label="At most" bare least={min} value={max} onChange={(most) => type(min, most)} />
          </>
        )}
        {kind !== "once" && (
          <>
            times{" "}
            <Select
              label="Between repeats"
              bare
              options={MODES}
              value={repeat}
              onChange={(mode) => set({ repeat: mode })}
            />
          </>
        )}
        <Checkbox label="Optional" value={optional} onChange={(value) => set({ optional: value })} />
      </div>
      {kind !== "once" && (
        <More title="Limits on the repeats" isWanted={gap !== undefined || greedy || untilJson != null}>
          <div class="row fields">
            <DurationField
              label="Each repeat within"
              placeholder="Any time"
              value={gap}
              onChange={(value) => set({ gap: value })}
            />
            {!node.group && (
              <Checkbox label="Take as many as there are" value={greedy} onChange={(value) => set({ greedy: value })} />
            )}
          </div>
          <Condition
            label="Stop repeating at"
            absence="Never"
            json={untilJson}
            set={(json) => setField(objectIn(jsonOf(node), "quantifier"), "untilCondition", json)}
          />
        </More>
      )}
    </div>
  );
}

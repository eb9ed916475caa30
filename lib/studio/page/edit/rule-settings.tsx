import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { formatFieldPath } from "../../../core/field-path";
import { isGuard, nodesOf } from "../../../rule/model/draft";
import { type OptionsJson, timeJson } from "../../../rule/json/pattern-json";
import type { Skip } from "../../../rule/model/rule";
import { type Json, jsonOf, setField } from "../../model/document";
import { setOption, setSkip, setWindow } from "../../model/settings";
import { Checkbox, DurationField, ListField, OptionalField, Select } from "../controls/fields";
import { More } from "../controls/more";
import { Panel } from "../controls/panel";
import { useSession } from "../session";
import { useBuilder } from "./builder-context";
import { Condition } from "./condition";
import { FaultList } from "./faults";

interface SettingsProps {
  readonly processFunction: string | undefined;
  readonly onFunction: (name: string | undefined) => void;
}

const WINDOWS = { FIRST_AND_LAST: "The first event", PREVIOUS_AND_CURRENT: "Each step's event" };
const SKIPS: Record<Skip["type"], string> = {
  SKIP_PAST_LAST_EVENT: "Start afresh after it",
  SKIP_TO_NEXT: "Start at a later event",
  NO_SKIP: "Report every overlap",
  SKIP_TO_FIRST: "Go on from a step's first event",
  SKIP_TO_LAST: "Go on from a step's last event",
};
const TIMEOUTS = {
  undefined: "As deployed",
  false: "Not reported",
  true: "Reported",
  furthest: "The furthest reported",
};

/** What holds for the whole rule. */
export function RuleSettings({ processFunction, onFunction }: SettingsProps): VNode {
  const { draft, faultsAt, edit } = useBuilder();
  const { sample, processFunctions } = useSession();
  const { window, skip, options } = draft;
  const root = jsonOf(draft);
  // Retyping the time may pass through none, which must not change what it is counted from.
  const windowType = useRef<keyof typeof WINDOWS>("FIRST_AND_LAST");
  if (window) windowType.current = window.type;
  const steps = nodesOf(draft.chain)
    .filter((node) => !node.group && !isGuard(node))
    .map(({ name }) => name);
  const set = <Name extends keyof OptionsJson>(name: Name, value?: OptionsJson[Name]): void =>
    edit(() => setOption(root, name, value));
  const having = (root.options as Json | undefined)?.having;
  const hasMore =
    having != null ||
    [options.timeouts, options.destination, options.release, options.onUpdate, processFunction].some(
      (value) => value !== undefined,
    );
  return (
    <Panel title="The whole rule">
      <OptionalField
        label="Description"
        placeholder="What it finds, for your colleagues"
        value={typeof root.description === "string" ? root.description : undefined}
        onChange={(text) => edit(() => setField(root, "description", text))}
      />
      <div class="grid">
        <DurationField
          label="Expires after"
          placeholder="Never; or as in 10m, 2h"
          value={window?.size}
          onChange={(size) =>
            edit(() => setWindow(draft, size === undefined ? undefined : { type: windowType.current, size }))
          }
        />
        {window && (
          <Select
            label="Counted from"
            options={WINDOWS}
            value={window.type}
            onChange={(type) => edit(() => setWindow(draft, { ...window, type }))}
          />
        )}
        <ListField
          label="For each"
          placeholder={options.keyBy ? "All events as one" : "The deployment's key"}
          suggestions={sample.fields.map(({ path }) => formatFieldPath(path))}
          value={options.keyBy?.map(formatFieldPath)}
          onChange={(fields) => set("keyBy", fields)}
        />
        <Select
          label="After a match"
          options={SKIPS}
          value={skip.type}
          onChange={(type) =>
            edit(() =>
              setSkip(
                draft,
                type === "SKIP_TO_FIRST" || type === "SKIP_TO_LAST" ? { step: steps[0], ...skip, type } : { type },
              ),
            )
          }
        />
        {"step" in skip && (
          <Select
            label="That step"
            options={Object.fromEntries(steps.map((name) => [name, name]))}
            value={skip.step}
            onChange={(step) => edit(() => setSkip(draft, { ...skip, step }))}
          />
        )}
        <DurationField
          label="After an alert, stay quiet for"
          placeholder="No pause"
          value={options.suppress}
          onChange={(time) => set("suppress", time === undefined ? undefined : timeJson(time))}
        />
      </div>
      <More title="Final check, timeouts and delivery" isWanted={hasMore}>
        <Condition
          label="Final check over all the run's events"
          absence="None"
          example="None; or as in sumOf('step1', 'amount') > 1000"
          json={having}
          set={(json) => setOption(root, "having", json as OptionsJson["having"])}
        />
        <div class="grid">
          <Select
            label="Runs that expire"
            options={TIMEOUTS}
            value={`${options.timeouts}`}
            onChange={(word) =>
              set("timeouts", { undefined, false: false, true: true, furthest: "furthest" as const }[word])
            }
          />
          <OptionalField
            label="Destination"
            placeholder="The default sink"
            value={options.destination}
            onChange={(name) => set("destination", name)}
          />
          <OptionalField
            label="Process function"
            placeholder="None"
            suggestions={processFunctions}
            value={processFunction}
            onChange={onFunction}
          />
        </div>
        <Checkbox
          label="Alert at once, without waiting for runs that started earlier"
          value={options.release === "immediate"}
          onChange={(is) => set("release", is ? "immediate" : undefined)}
        />
        <Checkbox
          label="Let the runs of the version before finish"
          value={options.onUpdate === "drain"}
          onChange={(is) => set("onUpdate", is ? "drain" : undefined)}
        />
      </More>
      <FaultList faults={faultsAt("settings")} />
    </Panel>
  );
}

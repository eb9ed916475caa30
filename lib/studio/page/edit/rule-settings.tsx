import type { VNode } from "preact";
import type { Skip } from "../../../rule/model/rule";
import { isEmpty } from "../../model/condition";
import { allSteps, isAbsence } from "../../model/form";
import { Checkbox, Select, TextInput } from "../controls/fields";
import { More } from "../controls/more";
import { Panel } from "../controls/panel";
import { useSession } from "../session";
import { useBuilder } from "./builder-context";
import { Condition } from "./condition";
import { Choice, Entry, ScopeEntries } from "./entries";
import { CardFaults } from "./faults";

interface SettingsProps {
  /** The rule's key is written as an empty list, which makes all events one key. */
  readonly isUnkeyed: boolean;
  readonly processFunction: string | undefined;
  readonly onFunction: (name: string | undefined) => void;
}

type OptionLabels = Record<string, string>;

const WINDOWS: OptionLabels = { FIRST_AND_LAST: "The first event", PREVIOUS_AND_CURRENT: "Each step's event" };
const SKIPS: OptionLabels = {
  SKIP_PAST_LAST_EVENT: "Start afresh after it",
  SKIP_TO_NEXT: "Start at a later event",
  NO_SKIP: "Report every overlap",
  SKIP_TO_FIRST: "Go on from a step's first event",
  SKIP_TO_LAST: "Go on from a step's last event",
} satisfies Record<Skip["type"], string>;
const TIMEOUTS: OptionLabels = {
  "": "As deployed",
  false: "Not reported",
  true: "Reported",
  furthest: "The furthest reported",
};

/** What holds for the whole rule. */
export function RuleSettings({ isUnkeyed, processFunction, onFunction }: SettingsProps): VNode {
  const { form, edit } = useBuilder();
  const { processFunctions } = useSession();
  const { settings } = form;
  const bound = { of: settings, at: "rule" };
  const steps = allSteps(form.steps).flatMap((step) => (step.kind === "step" && !isAbsence(step) ? step.knownAs : []));
  const chooseSkip = (skip: string): void =>
    edit(() => Object.assign(settings, { skip, skipStep: settings.skipStep || steps[0] }));
  const option = (name: "release" | "onUpdate", value: string, label: string): VNode => (
    <div data-field={`rule.${name}`}>
      <Checkbox
        label={label}
        value={settings[name] === value}
        onChange={(is) => edit(() => (settings[name] = is ? value : ""))}
      />
    </div>
  );
  const { timeouts, destination, release, onUpdate } = settings;
  const hasMore = !isEmpty(form.having) || [timeouts, destination, release, onUpdate, processFunction].some(Boolean);
  return (
    <Panel title="The whole rule">
      <div class="stack" data-field="rule">
        <Entry {...bound} name="description" label="Description" placeholder="What it finds, for your colleagues" />
        <div class="grid">
          <Entry {...bound} name="within" label="Expires after" placeholder="Never; or as in 10m, 2h" />
          {settings.within !== "" && <Choice {...bound} name="windowType" label="Counted from" options={WINDOWS} />}
          <ScopeEntries
            {...bound}
            defaults={["Every source", isUnkeyed ? "All events as one" : "The deployment's key"]}
          />
          <Select label="After a match" field="rule.skip" options={SKIPS} value={settings.skip} onChange={chooseSkip} />
          {/FIRST$|TO_LAST$/.test(settings.skip) && (
            <Choice
              {...bound}
              name="skipStep"
              label="That step"
              options={Object.fromEntries(steps.map((name) => [name, name]))}
            />
          )}
          <Entry {...bound} name="suppress" label="After an alert, stay quiet for" placeholder="No pause" />
          {(form.aggregates.length > 0 || settings.warmUp !== "") && (
            <Entry {...bound} name="warmUp" label="Warm up for" placeholder="No wait; or as in 30d" />
          )}
        </div>
        <More title="Final check, timeouts and delivery" isWanted={hasMore}>
          <Condition
            label="Final check over all the run's events"
            absence={form.having.mode === "rows" ? "None" : "None; or as in sumOf('step1', 'amount') > 1000"}
            condition={form.having}
            field="rule.having"
          />
          <div class="grid">
            <Choice {...bound} name="timeouts" label="Runs that expire" options={TIMEOUTS} />
            <Entry {...bound} name="destination" label="Destination" placeholder="The default sink" />
            <TextInput
              label="Process function"
              field="rule.function"
              placeholder="None"
              suggestions={processFunctions}
              value={processFunction ?? ""}
              onChange={(name) => onFunction(name || undefined)}
            />
          </div>
          {option("release", "immediate", "Alert at once, without waiting for runs that started earlier")}
          {option("onUpdate", "drain", "Let the runs of the version before finish")}
        </More>
        <CardFaults card="rule" />
      </div>
    </Panel>
  );
}

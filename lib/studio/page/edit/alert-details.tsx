import type { VNode } from "preact";
import { SEVERITIES } from "../../../rule/model/rule";
import { addAlertValue } from "../../model/form";
import { Icon, IconButton } from "../controls/icon";
import { Panel } from "../controls/panel";
import { elementOf, focusSoon, useBuilder } from "./builder-context";
import { Choice, Entry, NameEntry } from "./entries";
import { CardFaults } from "./faults";

const SEVERITY_WORDS = {
  "": "None",
  ...Object.fromEntries(SEVERITIES.map((name) => [name, name[0].toUpperCase() + name.slice(1)])),
};

/** What the rule's alerts tell whoever receives them. */
export function AlertDetails(): VNode {
  const { form, edit } = useBuilder();
  const bound = { of: form.settings, at: "alert" };
  const add = (): void =>
    edit(() => {
      const { id } = addAlertValue(form);
      focusSoon(() => elementOf(id)?.querySelector("input"));
    });
  const remove = (index: number): void => {
    edit(() => form.values.splice(index, 1));
    focusSoon(() => elementOf("alert")?.querySelector(".adders button"));
  };
  return (
    <Panel title="The alert">
      <div class="stack" data-field="alert">
        <Entry {...bound} name="message" label="Message" placeholder="As in: {card} spent {amount}" />
        <div class="grid compact">
          <Choice<"severity", string> {...bound} name="severity" label="Severity" options={SEVERITY_WORDS} />
          <Entry {...bound} name="owner" label="Owner" placeholder="A team" />
          <Entry {...bound} name="tags" label="Tags" placeholder="As in cards, velocity" />
        </div>
        {form.values.map((value, index) => (
          <div key={value.id} class="alert-value" data-field={value.id}>
            <NameEntry of={value} label="Name of the value" />
            <Entry
              of={value}
              at={value.id}
              name="value"
              label="Its number or expression"
              bare
              kind="code"
              placeholder="As in 40"
            />
            <IconButton icon="remove" label="Remove value" onClick={() => remove(index)} />
          </div>
        ))}
        <div class="adders">
          <button type="button" class="quiet" onClick={add}>
            <Icon name="add" /> A value, such as a score
          </button>
        </div>
        <CardFaults card="alert" />
      </div>
    </Panel>
  );
}

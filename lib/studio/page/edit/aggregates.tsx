import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { formatFieldPath } from "../../../core/field-path";
import { formatCount } from "../../../rule/model/limits";
import type { AggregateFunction } from "../../../rule/model/rule";
import { addAggregate, type AggregateForm } from "../../model/form";
import { isInUse } from "../../model/rename";
import { Icon, IconButton } from "../controls/icon";
import { More } from "../controls/more";
import { useSession } from "../session";
import { elementOf, focusSoon, useBuilder } from "./builder-context";
import { Condition } from "./condition";
import { Choice, Entry, NameEntry, ScopeEntries, Tick } from "./entries";
import { CardFaults } from "./faults";

const FIGURES: Record<AggregateFunction, string> = {
  count: "Number of events",
  sum: "Total",
  countDistinct: "Different values",
  avg: "Average",
  min: "Lowest",
  max: "Highest",
  first: "Oldest value",
  last: "Newest value",
  stddev: "Standard deviation",
  seenBefore: "Seen before",
};
const USUAL_MAX_VALUES = 1_000;

/** The rule's figures over a key's recent events, which its conditions use like fields. */
export function Aggregates(): VNode {
  const { form, edit } = useBuilder();
  const add = (): void =>
    edit(() => {
      const { id } = addAggregate(form);
      focusSoon(() => elementOf(id)?.querySelector("input"));
    });
  return (
    <div class="stack">
      {form.aggregates.map((aggregate, index) => (
        <Card key={aggregate.id} {...{ aggregate, index }} />
      ))}
      <div class="row" data-field="aggregates">
        <button type="button" aria-label="Add: Aggregate" onClick={add}>
          <Icon name="add" /> Aggregate
        </button>
        {form.aggregates.length === 0 && (
          <span class="muted">A count or total over recent events, for steps to test</span>
        )}
      </div>
    </div>
  );
}

function Card({ aggregate, index }: { aggregate: AggregateForm; index: number }): VNode {
  const { form, edit } = useBuilder();
  const fields = useSession().sample.fields.map(({ path }) => formatFieldPath(path));
  const bound = { of: aggregate, at: aggregate.id };
  const [isAskedToGo, askToGo] = useState(false);
  const remove = (): void => {
    if (isInUse(form, aggregate)) return askToGo(true);
    edit(() => form.aggregates.splice(index, 1));
    focusSoon(() => elementOf("aggregates")?.querySelector("button"));
  };
  const remembersValues = aggregate.function === "countDistinct" || aggregate.function === "seenBefore";
  return (
    <section class="panel card" aria-label={`Aggregate ${index + 1}`} data-field={aggregate.id} data-hue="none">
      <header>
        <span class="ordinal" aria-hidden="true">
          Σ
        </span>
        <NameEntry of={aggregate} />
        <span class="push moves">
          <IconButton icon="remove" label="Remove aggregate" onClick={remove} />
        </span>
      </header>
      <div class="stack">
        {isAskedToGo && isInUse(form, aggregate) && (
          <p class="field-fault" role="alert">
            A condition or the alert still uses {aggregate.knownAs}. Take it out there first.
          </p>
        )}
        <div class="grid compact">
          <Choice {...bound} name="function" label="Figure" options={FIGURES} />
          <Entry
            {...bound}
            name="value"
            label="Of"
            kind="code"
            placeholder={aggregate.function === "count" ? "All events" : "A field or expression"}
            suggestions={fields}
          />
          <Entry {...bound} name="window" label="Over the last" placeholder="As in 1h" />
        </div>
        <Condition
          label="Which events count"
          absence="Every event"
          condition={aggregate.where}
          field={`${aggregate.id}.condition`}
        />
        <Tick {...bound} name="excludeCurrent" label="Leave out the event being tested" />
        <More title="Its own source or key" isWanted={aggregate.from + aggregate.by + aggregate.maxValues !== ""}>
          <div class="grid">
            <ScopeEntries {...bound} />
            {remembersValues && (
              <Entry
                {...bound}
                name="maxValues"
                label="Values to remember"
                placeholder={formatCount(USUAL_MAX_VALUES)}
              />
            )}
          </div>
        </More>
        <CardFaults card={aggregate.id} name={aggregate.knownAs} />
      </div>
    </section>
  );
}

import type { VNode } from "preact";
import { formatFieldPath } from "../../../core/field-path";
import { type Clause, OPERATORS, takesValue } from "../../model/clauses";
import type { ConditionForm } from "../../model/condition";
import { Select, TextInput } from "../controls/fields";
import { Icon, IconButton } from "../controls/icon";
import { useSession } from "../session";
import { elementOf, focusSoon, useBuilder } from "./builder-context";

interface ComparisonsProps {
  readonly condition: ConditionForm;
  readonly field: string;
  readonly absence: string;
}

interface RowProps {
  readonly lead: string;
  readonly clause: Clause;
  readonly at: string;
  readonly onRemove: () => void;
}

const PLACEHOLDERS: Partial<Record<Clause["operator"], string>> = {
  oneOf: "a, b, c",
  inList: "list",
  notInList: "list",
};

/** A set of alternative events, each a few comparisons. */
export function Comparisons({ condition: { rows }, field, absence }: ComparisonsProps): VNode {
  const { edit } = useBuilder();
  const add = (set: number): void =>
    edit(() => {
      const row = (rows[set] ??= []).push({ field: "", operator: "==", value: "" }) - 1;
      focusSoon(() => elementOf(`${field}.${set}.${row}.field`)?.querySelector("input"));
    });
  const remove = (set: number, row: number): void => {
    edit(() => (rows[set].length > 1 ? rows[set].splice(row, 1) : rows.splice(set, 1)));
    focusSoon(() => elementOf(field)?.querySelector(".adders button"));
  };
  const adder = (words: string, set: number): VNode => (
    <button type="button" class="quiet" onClick={() => add(set)}>
      <Icon name="add" /> {words}
    </button>
  );
  return (
    <div class="comparisons">
      {rows.map((clauses, set) => (
        <div key={set} class="alternative">
          {clauses.map((clause, row) => (
            <Row
              key={row}
              lead={row > 0 ? "and" : set > 0 ? "or" : "where"}
              clause={clause}
              at={`${field}.${set}.${row}`}
              onRemove={() => remove(set, row)}
            />
          ))}
          <div class="adders">
            {adder("And", set)}
            {set === rows.length - 1 && adder("Or another event", rows.length)}
          </div>
        </div>
      ))}
      {rows.length === 0 && (
        <div class="row adders">
          {absence && <span class="muted">{absence}</span>} {adder("Comparison", 0)}
        </div>
      )}
    </div>
  );
}

function Row({ lead, clause, at, onRemove }: RowProps): VNode {
  const { form, edit, entryFaults, lists } = useBuilder();
  const fields = new Map(useSession().sample.fields.map((field) => [formatFieldPath(field.path), field]));
  const change = (entries: Partial<Clause>): void =>
    edit(() => {
      const name = Object.assign(clause, entries).field.trim();
      const kind = form.aggregates.find(({ knownAs }) => knownAs === name)?.function;
      const ofAggregate =
        kind === "seenBefore" ? "boolean" : kind === "first" || kind === "last" ? undefined : "number";
      clause.type = kind ? ofAggregate : fields.get(name)?.type;
    });
  const input = (name: "field" | "value", label: string, suggestions?: readonly string[]): VNode => (
    <TextInput
      {...{ label, suggestions }}
      bare
      kind="code"
      placeholder={(name === "value" && PLACEHOLDERS[clause.operator]) || name}
      field={`${at}.${name}`}
      fault={entryFaults.find(({ field }) => field === `${at}.${name}`)?.message}
      value={clause[name]}
      onChange={(text) => change({ [name]: text })}
    />
  );
  const values = /List$/.test(clause.operator) ? lists : fields.get(clause.field.trim())?.values;
  return (
    <div class="clause">
      <span class="lead">{lead}</span>
      {input("field", "Field", [...form.aggregates.map(({ knownAs }) => knownAs), ...fields.keys()])}
      <Select
        label="Comparison"
        bare
        options={OPERATORS}
        value={clause.operator}
        onChange={(operator) => change({ operator })}
      />
      {takesValue(clause.operator) ? input("value", "Value", values) : <span />}
      <IconButton icon="remove" label="Remove comparison" onClick={onRemove} />
    </div>
  );
}

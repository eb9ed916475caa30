import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { formatFieldPath, parseFieldPath } from "../../../core/field-path";
import {
  type Clause,
  literalOf,
  type Operator,
  OPERATORS,
  readAlternatives,
  takesValue,
  typedOf,
  writeAlternatives,
} from "../../model/clauses";
import { Select, TextField } from "../controls/fields";
import { Icon, IconButton } from "../controls/icon";
import { useSession } from "../session";
import { focusSoon } from "./builder-context";

interface ComparisonsProps {
  readonly expression: string;
  readonly absence: string;
  readonly onChange: (expression: string) => void;
}

/** It has no field yet, and so is in no expression. */
const BLANK: Clause = { path: [], operator: "==", literal: "''" };

/** A set of alternative events, each a few comparisons. */
export function Comparisons({ expression, absence, onChange }: ComparisonsProps): VNode {
  const root = useRef<HTMLDivElement>(null);
  const [own, setOwn] = useState<{ expression: string; sets: (readonly Clause[])[] }>();
  const sets = own?.expression === expression ? own.sets : (readAlternatives(expression) ?? []);

  function put(index: number, clauses: readonly Clause[]): void {
    const next = sets.toSpliced(index, 1, clauses).filter((set) => set.length > 0);
    const written = (some: typeof sets): string =>
      writeAlternatives(some.map((set) => set.filter(({ path }) => path.length > 0)).filter((set) => set.length > 0));
    // A blank row changes nothing, so the author's own spelling stays.
    const text = written(next) === written(sets) ? expression : written(next);
    setOwn({ expression: text, sets: next });
    if (text !== expression) onChange(text);
  }
  function add(index: number): void {
    put(index, [...(sets[index] ?? []), BLANK]);
    focusSoon(() => [...root.current!.children[index].querySelectorAll(".clause")].at(-1)!.querySelector("input"));
  }
  function remove(index: number, at: number): void {
    put(index, sets[index].toSpliced(at, 1));
    focusSoon(() => root.current?.querySelector(".adders button"));
  }
  const adder = (words: string, index: number): VNode => (
    <button type="button" class="quiet" onClick={() => add(index)}>
      <Icon name="add" /> {words}
    </button>
  );
  return (
    <div class="comparisons" ref={root}>
      {sets.map((clauses, index) => (
        <div key={index} class="alternative">
          {clauses.map((clause, at) => (
            <Row
              key={at}
              lead={at > 0 ? "and" : index > 0 ? "or" : "where"}
              clause={clause}
              onChange={(next) => put(index, clauses.with(at, next))}
              onRemove={() => remove(index, at)}
            />
          ))}
          <div class="adders">
            {adder("And", index)}
            {index === sets.length - 1 && adder("Or another event", sets.length)}
          </div>
        </div>
      ))}
      {sets.length === 0 && (
        <div class="row adders">
          <span class="muted">{absence}</span> {adder("Comparison", 0)}
        </div>
      )}
    </div>
  );
}

function Row({
  lead,
  clause,
  onChange,
  onRemove,
}: {
  lead: string;
  clause: Clause;
  onChange(next: Clause): void;
  onRemove(): void;
}): VNode {
  const { fields } = useSession().sample;
  const name = formatFieldPath(clause.path);
  const field = fields.find(({ path }) => formatFieldPath(path) === name);
  const typed = typedOf(clause, field?.type);
  const compare = (operator: Operator, value: string): void =>
    onChange({ ...clause, operator, literal: literalOf(value, operator, field?.type) });
  return (
    <div class="clause">
      <span class="lead">{lead}</span>
      <TextField
        label="Field"
        bare
        kind="code"
        placeholder="field"
        value={name}
        suggestions={fields.map(({ path }) => formatFieldPath(path))}
        onChange={(text) => onChange({ ...clause, path: text.trim() === "" ? [] : parseFieldPath(text.trim()) })}
      />
      <Select
        label="Comparison"
        bare
        options={OPERATORS}
        value={clause.operator}
        onChange={(operator) => compare(operator, typed)}
      />
      {takesValue(clause.operator) ? (
        <TextField
          label="Value"
          bare
          kind="code"
          placeholder="value"
          value={typed}
          suggestions={field?.values}
          onChange={(text) => compare(clause.operator, text)}
        />
      ) : (
        <span />
      )}
      <IconButton icon="remove" label="Remove comparison" onClick={onRemove} />
    </div>
  );
}

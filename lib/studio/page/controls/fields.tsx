import type { ComponentChildren, VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { durationInWords, parseDuration } from "../../../core/duration";
import { failureOf, readItems } from "../../model/entries";

interface FieldProps<Value> {
  readonly label: string;
  /** The label is only for those who cannot see the field's surroundings. */
  readonly bare?: boolean;
  readonly placeholder?: string;
  readonly value: Value;
  /** The name by which a message about it leads here. */
  readonly field?: string;
  readonly onChange: (value: Value) => void;
}

export interface TextInputProps extends FieldProps<string> {
  readonly suggestions?: readonly string[];
  readonly kind?: "number" | "code" | "name";
  /** What is wrong with the value. */
  readonly fault?: string;
  /** Called when Enter is pressed or the focus leaves, if the text has changed. */
  readonly onCommit?: (text: string) => void;
  readonly onBlur?: () => void;
}

interface TextProps extends Omit<TextInputProps, "fault" | "onCommit" | "onBlur"> {
  /** Waits for Enter, or for the focus to leave, where a change is costly. */
  readonly patient?: boolean;
}

/** Shows exactly its value, and its fault under it. */
export function TextInput(props: TextInputProps): VNode {
  const { label, bare, field, placeholder, value, suggestions, kind, fault, onChange, onCommit, onBlur } = props;
  const id = useId();
  return (
    <Labelled {...{ id, label, bare, kind, field }}>
      <input
        id={id}
        type="text"
        value={value}
        placeholder={placeholder}
        list={suggestions?.length ? `${id}-list` : undefined}
        inputMode={kind === "number" ? "numeric" : undefined}
        autocomplete="off"
        spellcheck={false}
        aria-invalid={fault !== undefined}
        aria-describedby={fault && `${id}-fault`}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
        onChange={({ currentTarget }) => onCommit?.(currentTarget.value)}
        onBlur={onBlur}
      />
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((text) => (
            <option value={text} />
          ))}
        </datalist>
      )}
      {fault && (
        <span id={`${id}-fault`} class="field-fault">
          {fault}
        </span>
      )}
    </Labelled>
  );
}

/** For a value that is not kept as typed. Text that `onChange` refuses by throwing stays in the field, with the error. */
export function TextField({ value, onChange, patient, ...looks }: TextProps): VNode {
  const [{ typed, fault }, setState] = useState<{ typed?: string; fault?: string }>({});
  const offer = (text: string): void => setState({ typed: text, fault: failureOf(() => onChange(text)) });
  return (
    <TextInput
      {...looks}
      value={typed ?? value}
      fault={fault}
      onChange={patient ? (text) => setState({ typed: text }) : offer}
      onCommit={patient ? offer : undefined}
      onBlur={() => setState((state) => (state.fault ? state : {}))}
    />
  );
}

type Optional<Value> = FieldProps<Value | undefined> & Pick<TextProps, "patient" | "suggestions">;

export function OptionalField({ value, onChange, ...rest }: Optional<string>): VNode {
  return <TextField {...rest} value={value ?? ""} onChange={(text) => onChange(text || undefined)} />;
}

/** Milliseconds. */
export function DurationField({ value, onChange, ...rest }: Optional<number>): VNode {
  const change = (text: string): void => onChange(text.trim() === "" ? undefined : parseDuration(text));
  return <TextField {...rest} value={value === undefined ? "" : durationInWords(value)} onChange={change} />;
}

/** Items with commas between them. */
export function ListField({ value, onChange, suggestions, ...rest }: Optional<string[]>): VNode {
  const change = (typed: string): void => onChange(readItems(typed).length > 0 ? readItems(typed) : undefined);
  const text = value?.join(", ") ?? "";
  return (
    <TextField {...rest} value={text} onChange={change} suggestions={suggestions && longerLists(text, suggestions)} />
  );
}

/** Suggestions for a list: each item alone, and the list so far with one more. */
export function longerLists(typed: string, items: readonly string[]): string[] {
  const chosen = readItems(typed).filter((item) => items.includes(item));
  const others = chosen.length > 0 ? items.filter((item) => !chosen.includes(item)) : [];
  return [...items, ...others.map((item) => [...chosen, item].join(", "))];
}

interface SelectProps<Value extends string> extends FieldProps<Value> {
  readonly options: Partial<Record<Value, string>>;
  readonly disabled?: readonly Value[];
}

export function Select<Value extends string>({
  label,
  bare,
  field,
  options,
  disabled,
  value,
  onChange,
}: SelectProps<Value>): VNode {
  const id = useId();
  return (
    <Labelled {...{ id, label, bare, field }}>
      <select id={id} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value as Value)}>
        {(Object.entries(options) as [Value, string][]).map(([option, words]) => (
          <option key={option} value={option} disabled={disabled?.includes(option)}>
            {words}
          </option>
        ))}
      </select>
    </Labelled>
  );
}

export function Checkbox({ label, value, onChange }: FieldProps<boolean>): VNode {
  return (
    <label class="check">
      <input type="checkbox" checked={value} onChange={({ currentTarget }) => onChange(currentTarget.checked)} />
      {label}
    </label>
  );
}

/** A few choices side by side. */
export function Segments<Value extends string>({ label, options, value, onChange }: SelectProps<Value>): VNode {
  return (
    <div class="segments" role="group" aria-label={label}>
      {(Object.entries(options) as [Value, string][]).map(([option, words]) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {words}
        </button>
      ))}
    </div>
  );
}

type LabelledProps = Pick<TextProps, "label" | "bare" | "kind" | "field"> & { id: string; children: ComponentChildren };

function Labelled({ id, label, bare, kind, field, children }: LabelledProps): VNode {
  return (
    <div class="field" data-kind={kind} data-field={field}>
      <label for={id} class={bare ? "unseen" : undefined}>
        {label}
      </label>
      {children}
    </div>
  );
}

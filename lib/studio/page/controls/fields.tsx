import type { ComponentChildren, VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { durationInWords, parseDuration } from "../../../core/duration";

interface FieldProps<Value> {
  readonly label: string;
  /** The label is only for those who cannot see the field's surroundings. */
  readonly bare?: boolean;
  readonly placeholder?: string;
  readonly value: Value;
  /** What it throws is shown at the field. */
  readonly onChange: (value: Value) => void;
}

interface TextProps extends FieldProps<string> {
  readonly suggestions?: readonly string[];
  /** Waits for Enter, or for the focus to leave, where a change is costly. */
  readonly patient?: boolean;
  readonly kind?: "number" | "code" | "name";
}

/** Shows what is typed while it has the focus, and after that the value, so that it never shows what does not count. */
export function TextField({ label, bare, placeholder, value, onChange, suggestions, patient, kind }: TextProps): VNode {
  const id = useId();
  const [{ typed, fault }, setState] = useState<{ typed?: string; fault?: string }>({});
  const offer = (text: string, isFinal: boolean): void => {
    try {
      if (isFinal) onChange(text);
      setState({ typed: text });
    } catch (error) {
      setState({ typed: text, fault: (error as Error).message });
    }
  };
  return (
    <Labelled {...{ id, label, bare, kind }}>
      <input
        id={id}
        type="text"
        value={typed ?? value}
        placeholder={placeholder}
        list={suggestions && `${id}-list`}
        inputMode={kind === "number" ? "numeric" : undefined}
        autocomplete="off"
        spellcheck={false}
        aria-invalid={fault !== undefined}
        aria-describedby={fault && `${id}-fault`}
        onInput={({ currentTarget }) => offer(currentTarget.value, !patient)}
        onChange={({ currentTarget }) => patient && offer(currentTarget.value, true)}
        onBlur={() => setState(({ fault }) => (patient && fault ? { typed, fault } : {}))}
      />
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((text) => (
            <option value={text} />
          ))}
        </datalist>
      )}
      {fault && (
        <span id={`${id}-fault`} class="field-fault" role="alert">
          {fault}
        </span>
      )}
    </Labelled>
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

export function CountField({ value, onChange, least = 1, ...rest }: FieldProps<number> & { least?: number }): VNode {
  const change = (text: string): void => {
    if (!/^\d{1,9}$/.test(text.trim()) || Number(text) < least)
      throw new Error(`Write a whole number, ${least} or more.`);
    onChange(Number(text));
  };
  return <TextField {...rest} kind="number" value={String(value)} onChange={change} />;
}

/** Items with commas between them. A comma within backquotes is part of a field's name. */
export function ListField({ value, onChange, suggestions, ...rest }: Optional<string[]>): VNode {
  const change = (text: string): void => {
    const items = (text.match(/(?:`[^`]*`|[^,])+/g) ?? []).map((item) => item.trim()).filter(Boolean);
    onChange(items.length > 0 ? items : undefined);
  };
  const text = value?.join(", ") ?? "";
  const longer = value?.length
    ? suggestions?.filter((item) => !value.includes(item)).map((item) => `${text}, ${item}`)
    : [];
  return <TextField {...rest} value={text} onChange={change} suggestions={suggestions?.concat(longer ?? [])} />;
}

interface SelectProps<Value extends string> extends FieldProps<Value> {
  readonly options: Partial<Record<Value, string>>;
  readonly disabled?: readonly Value[];
}

export function Select<Value extends string>({
  label,
  bare,
  options,
  disabled,
  value,
  onChange,
}: SelectProps<Value>): VNode {
  const id = useId();
  return (
    <Labelled {...{ id, label, bare }}>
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

type LabelledProps = Pick<TextProps, "label" | "bare" | "kind"> & { id: string; children: ComponentChildren };

function Labelled({ id, label, bare, kind, children }: LabelledProps): VNode {
  return (
    <div class="field" data-kind={kind}>
      <label for={id} class={bare ? "unseen" : undefined}>
        {label}
      </label>
      {children}
    </div>
  );
}

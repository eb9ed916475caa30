// The builder's controls. Each shows one property of a part of the form, and an edit stores just what was typed.
import type { ComponentChildren, VNode } from "preact";
import { formatFieldPath } from "../../../core/field-path";
import { ALERTS_SOURCE } from "../../../rule/model/rule";
import type { NamedForm } from "../../model/form";
import { Checkbox, longerLists, Select, TextInput, type TextInputProps } from "../controls/fields";
import { useSession } from "../session";
import { useBuilder } from "./builder-context";

interface Binding<Name extends string, Value> {
  readonly of: Record<Name, Value>;
  readonly name: Name;
  /** The field's name is this, a dot and `name`. */
  readonly at?: string | number;
}

type Looks = Omit<TextInputProps, "value" | "onChange">;

export function Entry<Name extends string>({ of, name, at, ...looks }: Binding<Name, string> & Looks): VNode {
  const { edit, entryFaults } = useBuilder();
  const field = `${at}.${name}`;
  const fault = entryFaults.find((each) => each.field === field)?.message;
  return (
    <TextInput {...looks} {...{ field, fault }} value={of[name]} onChange={(text) => edit(() => (of[name] = text))} />
  );
}

export function NameEntry({ of, label = "Name" }: { of: NamedForm; label?: string }): VNode {
  return <Entry {...{ of, label }} at={of.id} name="name" bare kind="name" onBlur={useBuilder().settleNames} />;
}

export function Choice<Name extends string, Value extends string>({
  of,
  name,
  at,
  ...looks
}: Binding<Name, Value> & { label: string; bare?: boolean; options: Partial<Record<Value, string>> }): VNode {
  const { edit } = useBuilder();
  const field = at === undefined ? undefined : `${at}.${name}`;
  return <Select {...looks} field={field} value={of[name]} onChange={(value) => edit(() => (of[name] = value))} />;
}

export function Tick<Name extends string>({ of, name, label }: Binding<Name, boolean> & { label: string }): VNode {
  const { edit } = useBuilder();
  return <Checkbox label={label} value={of[name]} onChange={(value) => edit(() => (of[name] = value))} />;
}

interface ScopeProps {
  readonly of: Record<"from" | "by", string>;
  readonly at: string | number;
  /** What holds where the source, or the key, is left empty. */
  readonly defaults?: readonly [from: string, by: string];
}

/** The source and the key of the rule, a step or an aggregate. */
export function ScopeEntries({ of, at, defaults = ["The rule's", "The rule's"] }: ScopeProps): ComponentChildren {
  const { fields, sources: named } = useSession().sample;
  const names = fields.map(({ path }) => formatFieldPath(path));
  const sources = [...named.flatMap(({ name }) => name ?? []), ALERTS_SOURCE];
  return (
    <>
      <Entry
        {...{ of, at }}
        name="by"
        label={at === "rule" ? "For each" : "Key"}
        placeholder={defaults[1]}
        suggestions={longerLists(of.by, names)}
      />
      <Entry {...{ of, at }} name="from" label="Source" placeholder={defaults[0]} suggestions={sources} />
    </>
  );
}

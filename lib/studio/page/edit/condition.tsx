import type { VNode } from "preact";
import { type ConditionForm, converted, emptyCondition, isEmpty } from "../../model/condition";
import { ExpressionEditor } from "../code/expression-editor";
import { Select } from "../controls/fields";
import { IconButton } from "../controls/icon";
import { useSession } from "../session";
import { focusSoon, elementOf, useBuilder } from "./builder-context";
import { Comparisons } from "./comparisons";
import { Entry } from "./entries";

interface ConditionProps {
  readonly label: string;
  readonly condition: ConditionForm;
  readonly field: string;
  /** What it means to have none, where that is allowed. */
  readonly absence?: string;
  /** A step's condition cannot be left empty, but can be "any event". */
  readonly isStep?: boolean;
}

const FORMS = {
  rows: "Comparisons",
  GROOVY: "Groovy expression",
  AVIATOR: "Aviator expression",
  class: "Registered class",
};
const LOGIC = { AND: "All of these", OR: "Any of these", NOT: "Not this" };

type Form = keyof typeof FORMS | "any";

export function Condition({ label, condition, field, absence = "", isStep }: ConditionProps): VNode {
  const { form, edit, entryFaults, ruleFaults } = useBuilder();
  const { classes } = useSession();
  const { mode, language } = condition;
  const choose = (chosen: Form): void =>
    edit(() => {
      if (chosen === "class") condition.className ||= classes[0];
      Object.assign(
        condition,
        chosen === "class" || chosen === "any" ? { mode: chosen } : converted(condition, chosen),
      );
    });
  const remove = (): void => {
    edit(() => Object.assign(condition, emptyCondition(form.language)));
    focusSoon(() => elementOf(field)?.querySelector("select"));
  };
  // A form that cannot say the condition is not offered, so that a choice never changes what the rule means.
  const disabled: Form[] = [
    ...(["rows", "GROOVY", "AVIATOR"] as const).filter((to) => !converted(condition, to)),
    ...(classes.length > 0 ? [] : ["class" as const]),
  ];
  const isComposed = mode === "other" || mode in LOGIC;
  const fault = entryFaults.find((each) => each.field === field);
  return (
    <div class="condition" role="group" aria-label={label} data-field={field}>
      <div class="row">
        <h3>{label}</h3>
        <span class="push" />
        {isComposed ? (
          <IconButton icon="remove" label="Remove condition" onClick={remove} />
        ) : (
          <Select<Form>
            label="Form"
            bare
            options={isStep ? { ...FORMS, any: "Any event" } : FORMS}
            disabled={disabled}
            value={mode === "expression" ? language : (mode as Form)}
            onChange={choose}
          />
        )}
      </div>
      {mode === "rows" && <Comparisons {...{ condition, field, absence }} />}
      {mode === "expression" && (
        <ExpressionEditor
          {...{ label, language }}
          text={condition.expression}
          aggregates={form.aggregates.map(({ knownAs }) => knownAs)}
          example={absence}
          faults={ruleFaults}
          onChange={(text) => edit(() => (condition.expression = text))}
        />
      )}
      {mode === "any" && <p class="muted">Every event of the key fits.</p>}
      {mode === "other" && <p class="muted">This condition is edited in the rule's text.</p>}
      {mode === "class" && <RegisteredClass {...{ condition, field }} />}
      {mode in LOGIC && (
        <div class="logic stack">
          <strong>{LOGIC[mode as keyof typeof LOGIC]}</strong>
          {condition.parts.map((part, index) => (
            <Condition key={index} label={`Part ${index + 1}`} condition={part} field={`${field}.${index}`} />
          ))}
        </div>
      )}
      {fault && isEmpty(condition) && <p class="field-fault">{fault.message}</p>}
    </div>
  );
}

function RegisteredClass({ condition, field }: Pick<ConditionProps, "condition" | "field">): VNode {
  const { classes } = useSession();
  return (
    <div class="grid">
      <Entry of={condition} at={field} name="className" label="Class" suggestions={classes} />
      {condition.args === undefined ? (
        <p class="muted">Its arguments are edited in the rule's text.</p>
      ) : (
        <Entry of={condition as { args: string }} at={field} name="args" label="Arguments" placeholder="None" />
      )}
    </div>
  );
}

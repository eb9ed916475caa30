import type { VNode } from "preact";
import type { EdgeType } from "../../../rule/model/rule";
import { type Addition, addStep, isAbsence, isPossibleOrder, isSingleStep, type StepForm } from "../../model/form";
import { Select } from "../controls/fields";
import { Icon, IconButton } from "../controls/icon";
import { More } from "../controls/more";
import { elementOf, focusSoon, useBuilder } from "./builder-context";
import { Condition } from "./condition";
import { Choice, Entry, NameEntry, ScopeEntries } from "./entries";
import { CardFaults } from "./faults";
import { hueInForm } from "./marks";
import { Repeats } from "./repeats";

interface ChainProps {
  readonly steps: StepForm[];
  /** Members of an any-order group are single steps, and do not follow each other. */
  readonly isAnyOrder?: boolean;
  /** The number of the group that holds them, with its dot. */
  readonly prefix?: string;
}

const STEP_EDGES: Partial<Record<EdgeType, string>> = {
  SKIP_TILL_NEXT: "comes later",
  STRICT: "comes straight after",
  SKIP_TILL_ANY: "comes later, trying each",
};
const EDGES = { ...STEP_EDGES, NOT_FOLLOW: "must not happen", NOT_NEXT: "must not come next" };
const ADDITIONS: Record<Addition, string> = {
  step: "Step",
  guard: "Must not happen",
  sequence: "Group of steps",
  anyOrder: "Steps in any order",
};
const ORDERS = { sequence: "In this order", anyOrder: "In any order" };

/** The cards of the rule's steps, or of a group's. */
export function Chain({ steps, isAnyOrder, prefix = "" }: ChainProps): VNode {
  const { form, edit } = useBuilder();
  const add = (addition: Addition): void =>
    edit(() => {
      const { id } = addStep(form, steps, addition);
      focusSoon(() => elementOf(id)?.querySelector("input"));
    });
  const additions = isAnyOrder ? (["step"] as const) : (Object.keys(ADDITIONS) as Addition[]);
  return (
    <div class="stack">
      {steps.map((step, index) => (
        <Card key={step.id} {...{ steps, step, isAnyOrder }} number={`${prefix}${index + 1}`} />
      ))}
      <div class="row">
        {additions.map((kind) => (
          <button key={kind} type="button" aria-label={`Add: ${ADDITIONS[kind]}`} onClick={() => add(kind)}>
            <Icon name="add" /> {ADDITIONS[kind]}
          </button>
        ))}
      </div>
    </div>
  );
}

function Card({ steps, step, isAnyOrder, number }: ChainProps & { step: StepForm; number: string }): VNode {
  const { form } = useBuilder();
  const isGroup = step.kind !== "step";
  // A choice that does not belong here is still shown if the text has it, so that it can be undone.
  const isPlainMember = isAnyOrder && isSingleStep(step);
  const hasEdge = isAbsence(step) || (step !== steps[0] && !isAnyOrder);
  return (
    <section class="panel card" aria-label={`Step ${number}`} data-field={step.id} data-hue={hueInForm(form, step)}>
      <header>
        <span class="ordinal">{number}</span>
        <NameEntry of={step} />
        {hasEdge && (
          <Choice of={step} name="edge" label="Order" bare options={isGroup && !isAbsence(step) ? STEP_EDGES : EDGES} />
        )}
        <Moves {...{ steps, step }} />
      </header>
      <div class="stack">
        {isGroup ? (
          <>
            <GroupOrder group={step} />
            <Chain steps={step.steps} isAnyOrder={step.kind === "anyOrder"} prefix={`${number}.`} />
          </>
        ) : (
          <Condition label="Which events" condition={step.condition} field={`${step.id}.condition`} isStep />
        )}
        {!isAbsence(step) && !isPlainMember && <Repeats step={step} />}
        <More title="Its own source or key" isWanted={step.from !== "" || step.by !== ""}>
          <div class="grid">
            <ScopeEntries of={step} at={step.id} />
          </div>
        </More>
        <CardFaults card={step.id} name={step.knownAs} />
      </div>
    </section>
  );
}

function GroupOrder({ group }: { group: StepForm }): VNode {
  const { edit } = useBuilder();
  return (
    <div class="row entries">
      <Select
        label="Its steps come"
        bare
        options={ORDERS}
        disabled={group.steps.every(isSingleStep) ? [] : ["anyOrder"]}
        value={group.kind as keyof typeof ORDERS}
        onChange={(kind) => edit(() => (group.kind = kind))}
      />
      {group.kind === "anyOrder" && (
        <>
          <span>at least</span>
          <Entry of={group} at={group.id} name="atLeast" label="At least" bare kind="number" placeholder="all" />
          <span>of {group.steps.length}</span>
        </>
      )}
    </div>
  );
}

function Moves({ steps, step }: { steps: StepForm[]; step: StepForm }): VNode {
  const { edit } = useBuilder();
  const index = steps.indexOf(step);
  const others = steps.toSpliced(index, 1);
  const movedTo = (to: number): StepForm[] => (to in steps ? others.toSpliced(to, 0, step) : []);
  const moves = [
    { icon: "up", label: "Move up", order: movedTo(index - 1) },
    { icon: "down", label: "Move down", order: movedTo(index + 1) },
    { icon: "remove", label: "Remove step", order: others },
  ] as const;
  const move = ({ order, label }: (typeof moves)[number]): void => {
    edit(() => steps.splice(0, steps.length, ...order));
    const { id } = order.includes(step) ? step : order[Math.max(0, index - 1)];
    focusSoon(() => elementOf(id)?.querySelector(order.includes(step) ? `[aria-label="${label}"]` : "input"));
  };
  return (
    <span class="push moves">
      {moves.map((each) => (
        <IconButton key={each.icon} {...each} disabled={!isPossibleOrder(each.order)} onClick={() => move(each)} />
      ))}
    </span>
  );
}

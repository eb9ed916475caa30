import type { VNode } from "preact";
import { type Draft, type DraftNode, nodesOf } from "../../../rule/model/draft";
import type { Fault } from "../../../rule/model/fault";
import { Icon } from "../controls/icon";
import { Prose } from "../controls/prose";

const OF_THE_SETTINGS = /^(\$\.(window|options|afterMatch)|function)/;

/** The card that shows a fault: that of the innermost node that holds its place, or that of the rule's settings. */
export type Home = DraftNode | "settings" | undefined;

export function sortFaults(faults: readonly Fault[], draft: Draft | undefined): (home: Home) => readonly Fault[] {
  const nodes = draft ? nodesOf(draft.chain).map((node) => ({ node, prefix: node.place.path })) : [];
  const homes = faults.map(({ path }): Home =>
    draft && OF_THE_SETTINGS.test(path) ? "settings" : nodes.findLast(({ prefix }) => path.startsWith(prefix))?.node,
  );
  return (home) => faults.filter((_, index) => homes[index] === home);
}

/** Under `step`'s own card, messages need not start with its name. */
export function FaultList({ faults, step }: { faults: readonly Fault[]; step?: string }): VNode | null {
  if (faults.length === 0) return null;
  return (
    <ul class="faults">
      {faults.map(({ severity, message, line }) => (
        <li class={severity}>
          <Icon name={severity} />
          <span>
            <span class="unseen">{severity}: </span>
            <Prose
              text={step !== undefined && message.startsWith(`${step}: `) ? message.slice(step.length + 2) : message}
            />
            {step === undefined && message.includes("JSON") && line !== undefined && ` (line ${line})`}
          </span>
        </li>
      ))}
    </ul>
  );
}

import { createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import { cardOf, type FieldFault } from "../../model/form-faults";
import { Icon } from "../controls/icon";
import { Prose } from "../controls/prose";
import { useBuilder } from "./builder-context";

/** A place that the editor is asked to show: a fault's field in the builder, or its line in the text. */
export interface FaultTarget {
  readonly fault: FieldFault;
  readonly inText: boolean;
}

/** Leads to the editor, from whichever tab or dialog shows the fault. */
export const ShowFaultContext = createContext<((target: FaultTarget) => void) | undefined>(undefined);

/** Under the card of `name`, messages need not start with that name, or give their line. */
export function FaultList({ faults, name }: { faults: readonly FieldFault[]; name?: string }): VNode | null {
  const show = useContext(ShowFaultContext);
  if (faults.length === 0) return null;
  return (
    <ul class="faults">
      {faults.map((fault) => {
        const { severity, message, line } = fault;
        const words = (
          <Prose text={name && message.startsWith(`${name}: `) ? message.slice(name.length + 2) : message} />
        );
        return (
          <li class={severity}>
            <Icon name={severity} />
            <span>
              <span class="unseen">{severity}: </span>
              {show ? (
                <button type="button" class="link" onClick={() => show({ fault, inText: false })}>
                  {words}
                </button>
              ) : (
                words
              )}{" "}
              {show && name === undefined && line !== undefined && (
                <button type="button" class="link line" onClick={() => show({ fault, inText: true })}>
                  Line {line}
                </button>
              )}
            </span>
          </li>
        );
      })}
    </ul>
  );
}

export function CardFaults({ card, name = "" }: { card: string | number; name?: string }): VNode {
  return <FaultList name={name} faults={useBuilder().ruleFaults.filter((fault) => cardOf(fault) === String(card))} />;
}

import type { Condition, Rule } from "../../rule/model/rule";
import type { NfaState } from "./automaton";
import type { EventContext, KeyContext } from "./context";
import type { SharedBufferNode } from "./shared-buffer";

/** Why a run stopped waiting, other than by taking an event or completing. */
export type Ending =
  /** The event did not fit, and the run could not pass over it. */
  | { readonly cause: "strict"; readonly condition: Condition }
  /** The event fitted the condition of the guard, loop or group called `name`. */
  | { readonly cause: "guard" | "until" | "greedy"; readonly name: string; readonly condition: Condition }
  | { readonly cause: "discarded"; readonly by: SharedBufferNode }
  | { readonly cause: "timeout" | "overflow" | "replaced" };

/** What became of a match or a timeout. `having` refuses a match; `furthest` leaves a timeout out. */
export type Disposition = "alerted" | "withheld" | "suppressed" | "having" | "furthest";

/** Watches the engine work. A moment at an event is an `Arrival`; a `taken` of `undefined` is a run that might start. */
export interface Tracer {
  took?(rule: Rule, at: EventContext, history: SharedBufferNode): void;
  /** `wait` is `undefined` for a complete match that was discarded in the queue. */
  ended?(
    rule: Rule,
    at: KeyContext,
    history: SharedBufferNode | undefined,
    nfaState: NfaState | undefined,
    ending: Ending,
  ): void;
  /** A match joined the queue. */
  completed?(rule: Rule, at: KeyContext, history: SharedBufferNode): void;
  settled?(rule: Rule, at: KeyContext, history: SharedBufferNode, kind: "match" | "timeout", fate: Disposition): void;
}

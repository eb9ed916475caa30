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

/**
 * What became of a match or a timeout. Unless it was `alerted`, the name says what held it back: the rule's function
 * (`withheld`), one of its options, or the limit on a key's alerts (`limited`).
 */
export type Disposition = "alerted" | "withheld" | "suppressed" | "having" | "furthest" | "warmUp" | "limited";

/** Watches the engine work, for `explain`, `test` and back-tests. Each `at` is an `EventContext` if it is at an event. */
export interface Tracer {
  /** A key's aggregates have taken an event, and its runs are about to see it. */
  received?(at: EventContext): void;
  /** `previous` is the run's history before the event; `undefined` if the event started the run. */
  took?(rule: Rule, at: EventContext, history: SharedBufferNode, previous: SharedBufferNode | undefined): void;
  /**
   * `history` is `undefined` for a run that the event might have started. `nfaState` is `undefined` for a complete
   * match that was discarded in the queue.
   */
  ended?(
    rule: Rule,
    at: KeyContext,
    history: SharedBufferNode | undefined,
    nfaState: NfaState | undefined,
    ending: Ending,
  ): void;
  /** A match joined the queue. */
  completed?(rule: Rule, at: KeyContext, history: SharedBufferNode): void;
  settled?(
    rule: Rule,
    at: KeyContext,
    history: SharedBufferNode,
    kind: "match" | "timeout",
    disposition: Disposition,
  ): void;
}

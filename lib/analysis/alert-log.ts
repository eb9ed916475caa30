import { type Alert, isAlert, type Notice } from "../engine/output/alert";
import type { KeyContext } from "../engine/nfa/context";
import type { SharedBufferNode } from "../engine/nfa/shared-buffer";
import type { Disposition, Tracer } from "../engine/nfa/tracer";
import type { Rule } from "../rule/model/rule";

/** An alert, with what only a tracer sees of it. */
export interface TracedAlert {
  readonly alert: Alert;
  readonly rule: Rule;
  readonly history: SharedBufferNode;
  /** When it went out. A held match goes out after its own time. */
  readonly sentAt: number;
}

/** Pairs a matcher's alerts with their runs. The engine traces each alert just before it sends it. */
export class AlertLog implements Tracer {
  private traced: Omit<TracedAlert, "alert">[] = [];

  settled(rule: Rule, at: KeyContext, history: SharedBufferNode, _kind: Alert["kind"], disposition: Disposition): void {
    if (disposition === "alerted") this.traced.push({ rule, history, sentAt: at.time });
  }

  /** Takes all that one call to the matcher returned. */
  pair(items: readonly (Alert | Notice)[]): { alerts: TracedAlert[]; notices: Notice[] } {
    const { traced } = this;
    this.traced = [];
    return {
      alerts: items.filter(isAlert).map((alert, index) => ({ alert, ...traced[index] })),
      notices: items.flatMap((item) => (isAlert(item) ? [] : [item])),
    };
  }
}

/** An alert, a notice or a dead letter, ready to send. */
export interface Message {
  /** The same at every delivery; at most 128 letters, digits and hyphens. */
  readonly id: string;
  readonly kind: "match" | "timeout" | "late" | "rejected" | "overflow";
  /** Messages of one key share this, for destinations that keep an order; formed like `id`. */
  readonly group: string;
  readonly ruleId?: string;
  /** From the rule's `alert`, for destinations that can filter on them. */
  readonly severity?: string;
  readonly tags?: readonly string[];
  /** JSON text, of only those characters that XML allows. */
  readonly body: string;
}

/** A message that no retry will get through. */
export interface Refusal {
  readonly id: string;
  readonly reason: string;
}

/** What a sink may add to a temporary failure. Without it, all the messages are sent again. */
export interface PartlySent extends Error {
  /** The ids of those that got through. */
  readonly accepted?: ReadonlySet<string>;
}

export interface Sink {
  /** The largest body that the destination takes, in bytes. */
  readonly maxBytes: number;
  /** Takes any number of messages. Resolves once each is accepted or refused for good; throws on a temporary failure. */
  send(messages: readonly Message[]): Promise<Refusal[]>;
  close?(): Promise<void>;
}

export interface Destinations {
  readonly alerts: Sink;
  readonly notices: Sink;
  readonly shadow: Sink;
  readonly deadLetters: Sink;
  /** What a rule's `destination` option can name. */
  readonly named: ReadonlyMap<string, Sink>;
}

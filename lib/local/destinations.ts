import type { Destinations, Message, Sink } from "../runtime/delivery/sink";

/** Hands every alert and notice to one function, whatever its destination. `named` are those that rules may name. */
export function destinationsTo(
  take: (messages: readonly Message[]) => unknown,
  named: readonly string[] = [],
): Destinations {
  const sink: Sink = {
    maxBytes: Number.MAX_SAFE_INTEGER,
    async send(messages) {
      await take(messages);
      return [];
    },
  };
  return {
    alerts: sink,
    notices: sink,
    shadow: sink,
    deadLetters: sink,
    named: new Map(named.map((name) => [name, sink])),
  };
}

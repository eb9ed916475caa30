import { causeOf } from "../../core/text";
import type { Event } from "../../core/event";
import type { Alert, Notice, Position } from "../../engine/output/alert";
import { createMapping } from "../../formats/mapping";
import { bySource } from "../../formats/source";
import { createEventMatcher, type EventMatcher } from "./matcher";
import { type MatcherOptions, sourcesIn } from "./options";

export interface Matcher<E = Event> extends EventMatcher<E> {
  /** Takes a decoded value of one of the `sources`, and pushes each event that the source's mapping makes of it. */
  pushFrom(source: string, value: unknown, position?: Position): (Alert<E> | Notice)[];
}

/**
 * Runs rules over events in memory. Throws a `RuleError` on an invalid rule. With `sources`, `push` sends an event
 * through the mapping of the source that it names in `_source`.
 */
export function createMatcher<E extends object = Event>(options: MatcherOptions): Matcher<E> {
  const matcher = createEventMatcher<E>(options, Object.keys(options.sources ?? {}));
  if (!options.sources) {
    return Object.assign(matcher, {
      pushFrom(): never {
        throw new TypeError("pushFrom needs the option sources");
      },
    });
  }
  const mappingNamed = bySource(sourcesIn(options), createMapping);
  const pushEvent = matcher.push.bind(matcher);
  let values = 0;

  function pushFrom(source: unknown, value: unknown, position: Position = values + 1): (Alert<E> | Notice)[] {
    values++;
    const rejection = (reason: string): Notice[] => [
      { kind: "rejected", reason, record: { position, event: value as Event } },
    ];
    let items;
    try {
      items = mappingNamed(source)(value);
    } catch (error) {
      return rejection(causeOf(error));
    }
    return items.flatMap(({ event, part, error }): (Alert<E> | Notice)[] =>
      error === undefined
        ? pushEvent(event as E, part === undefined ? position : `${position}.${part}`)
        : rejection(error),
    );
  }

  const push = (event: E, position?: Position): (Alert<E> | Notice)[] =>
    pushFrom((event as Event | null)?._source, event, position);
  return Object.assign(matcher, { push, pushFrom });
}

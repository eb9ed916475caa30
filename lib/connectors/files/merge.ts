import type { EventChunk, FileEvent } from "./event-file";
import { byTime } from "./time-order";

export interface NamedHistory {
  /** Of its source or its file, for messages. */
  readonly name: string;
  readonly chunks: AsyncIterable<EventChunk>;
}

/**
 * Merges histories by always taking the earliest of their next events. Of equal times, the earlier history's comes
 * first. An event therefore comes late in the result exactly when it came late in its own history.
 */
export async function* mergeByTime(histories: readonly NamedHistory[]): AsyncGenerator<EventChunk> {
  const cursors = histories.map(({ name, chunks }) => ({
    name,
    rest: chunks[Symbol.asyncIterator](),
    events: [] as FileEvent[],
    next: 0,
  }));
  let open = cursors;
  let count = 0;
  try {
    while (open.length > 0) {
      const empty = open.find(({ events, next }) => next === events.length);
      if (empty) {
        const { done, value } = await empty.rest.next();
        if (done) open = open.filter((cursor) => cursor !== empty);
        else [empty.events, empty.next] = [value.events, 0];
        if (done || value.rejected.length === 0) continue;
        yield {
          events: [],
          rejected: value.rejected.map((one) => ({ ...one, reason: `${empty.name}, ${one.reason}` })),
        };
        continue;
      }
      const events: FileEvent[] = [];
      for (let first = open[0]; first.next < first.events.length;) {
        first = open.reduce((a, b) => (byTime(b.events[b.next], a.events[a.next]) < 0 ? b : a));
        const { event, time, fraction, line } = first.events[first.next++];
        events.push({ event, time, fraction, line: ++count, origin: { name: first.name, line } });
      }
      yield { events, rejected: [] };
    }
  } finally {
    await Promise.all(cursors.map(async ({ rest }) => rest.return?.()));
  }
}

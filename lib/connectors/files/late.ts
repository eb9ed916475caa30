import { formatDuration } from "../../core/duration";
import type { EventChunk } from "./event-file";

/** Turns each event that is more than `maxOutOfOrder` before an earlier line's into a `late` notice that names both lines. */
export async function* withoutLate(chunks: AsyncIterable<EventChunk>, maxOutOfOrder = 0): AsyncGenerator<EventChunk> {
  let latest = { time: -Infinity, line: 0 };
  for await (const { events, rejected } of chunks) {
    const inTime = events.filter((found) => {
      const { event, time, line } = found;
      if (time >= latest.time) latest = found;
      if (time >= latest.time - maxOutOfOrder) return true;
      const by = `${formatDuration(latest.time - time)} before line ${latest.line}`;
      const reason = `line ${line}: the event is ${by} (--max-out-of-order is ${formatDuration(maxOutOfOrder)})`;
      rejected.push({ kind: "late", reason, record: { position: line, event } });
      return false;
    });
    yield { events: inTime, rejected };
  }
}

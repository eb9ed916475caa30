import type { EventHistory } from "../analysis/history";
import { amount } from "../analysis/wording";
import { type EventChunk, readEvents } from "../connectors/files/event-file";
import { type MatcherOptions, setUp } from "../analysis/matcher/options";
import { type EventFlags, eventFileOptions } from "./event-options";
import { warnOfFields, warnOfPatterns, warnOfSetup } from "./run-summary";

const PROGRESS_INTERVAL = 500;
const CLEAR_LINE = "\r\u001b[K";

/** The `--events` file for an analysis, with the warnings that `run` gives, and progress on a terminal. */
export function openHistory(
  flags: EventFlags & { readonly events: string },
  options: MatcherOptions,
  rulesFile: string,
): EventHistory {
  const { rules } = setUp(options);
  warnOfPatterns(options.rules, rules);
  warnOfSetup(rules, { ...flags, rules: rulesFile, batchSize: undefined, partitions: undefined });
  const chunks = readEvents(flags.events, eventFileOptions(flags));
  return { chunks: warnOfFields(process.stderr.isTTY ? withProgress(chunks, process.stderr) : chunks, rules) };
}

/** A short run shows nothing. The line is cleared at the end, however that comes. */
export async function* withProgress(
  chunks: AsyncIterable<EventChunk>,
  terminal: { write(text: string): unknown },
  now = Date.now,
): AsyncGenerator<EventChunk> {
  const started = now();
  let [shownAt, events] = [started, 0];
  try {
    for await (const chunk of chunks) {
      yield chunk;
      events += chunk.events.length;
      if (now() - shownAt < PROGRESS_INTERVAL) continue;
      shownAt = now();
      // The cursor goes back to the start, so that a warning overwrites the line and does not run on from it.
      terminal.write(
        `${CLEAR_LINE}${amount(events)} events, ${amount((events * 1_000) / (shownAt - started))} a second\r`,
      );
    }
  } finally {
    if (shownAt > started) terminal.write(CLEAR_LINE);
  }
}

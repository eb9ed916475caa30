import type { EventHistory } from "../analysis/history";
import { amount } from "../analysis/wording";
import type { EventChunk } from "../connectors/files/event-file";
import { type MatcherOptions, setUp } from "../analysis/matcher/options";
import type { Project } from "../lambda/project";
import { warnOfData } from "./data-warnings";
import { readEventFiles } from "./event-files";
import type { EventFlags, InputFlags } from "./event-options";
import { warnOfPatterns, warnOfSetup } from "./run-summary";

const PROGRESS_INTERVAL = 500;
const CLEAR_LINE = "\r\u001b[K";

/** The `--events` files, or the events of topics, for an analysis, with the warnings that `run` gives, and progress on a terminal. */
export function openHistory(
  flags: EventFlags & InputFlags,
  options: MatcherOptions & Project,
  rulesFiles: readonly string[],
  fromTopics?: AsyncIterable<EventChunk>,
): EventHistory {
  const { rules } = setUp(options);
  warnOfPatterns(options.rules, rules);
  warnOfSetup(rules, { ...flags, rules: rulesFiles, batchSize: undefined, partitions: undefined });
  const chunks = fromTopics ?? readEventFiles(flags, options);
  return { chunks: warnOfData(process.stderr.isTTY ? withProgress(chunks, process.stderr) : chunks, rules, options) };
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

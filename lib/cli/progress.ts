import { formatCount } from "../core/text";

const CLEAR_LINE = "\r\u001b[K";
/** A terminal's line is redrawn, and a log gets a new one. */
const INTERVAL = { terminal: 500, log: 10_000 };

/** Runs long work, and shows on standard error how far it is. Short work shows nothing. */
export async function showingProgress<T>(
  activity: string,
  work: (onProgress: (done: number, total?: number) => void) => T | Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const started = Date.now();
  let shownAt = started;
  try {
    return await work((done, total) => {
      if (Date.now() - shownAt < (stderr.isTTY ? INTERVAL.terminal : INTERVAL.log)) return;
      shownAt = Date.now();
      const line = `${activity}: ${formatCount(done)}${total === undefined ? "" : ` of ${formatCount(total)}`}`;
      stderr.write(stderr.isTTY ? `${CLEAR_LINE}${line}\r` : `${line}\n`);
    });
  } finally {
    if (stderr.isTTY && shownAt > started) stderr.write(CLEAR_LINE);
  }
}

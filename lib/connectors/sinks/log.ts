import type { Sink } from "../../runtime/delivery/sink";

/** Lambda cuts a longer line into several log events. */
const MAX_BYTES = 255 * 1024;

/** Writes each message as one line of JSON, to standard output unless `log` takes it. */
export function createLogSink(log: (line: string) => unknown = print): Sink {
  return {
    maxBytes: MAX_BYTES,
    async send(messages) {
      for (const { body } of messages) await log(body);
      return [];
    },
  };
}

/** Waits for the write, since the outbox is cleared next. */
function print(line: string): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(`${line}\n`, (error) => (error ? reject(error) : resolve())),
  );
}

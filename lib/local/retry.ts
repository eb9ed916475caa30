import pRetry from "p-retry";

const LONGEST_PAUSE = 1_000;

/** Repeats `work` until it succeeds, as Lambda repeats a batch. Unlike Lambda it gives up, once it has failed for `patience` milliseconds. */
export function persist<T>(
  work: () => Promise<T>,
  patience: (error: unknown) => number,
  onFailure: (error: unknown) => void,
): Promise<T> {
  let failingSince: number | undefined;
  return pRetry(work, {
    retries: Infinity,
    minTimeout: 10,
    maxTimeout: LONGEST_PAUSE,
    shouldRetry({ error }) {
      failingSince ??= performance.now();
      if (performance.now() - failingSince >= patience(error)) return false;
      onFailure(error);
      return true;
    },
  });
}

/** A refused connection has a code but no message where a name has several addresses. */
export function describeError(error: unknown): string {
  const { message, code, name } = (error ?? {}) as NodeJS.ErrnoException;
  return message || code || name || String(error);
}

import { setTimeout as sleep } from "node:timers/promises";
import type { RefreshReport } from "../catalog/refresh";
import type { Report } from "../runtime/report";
import type { Stack } from "./stack";

const IDLE_WAIT = 25;
const RETRY_WAIT = 1_000;

export interface RunningOptions {
  /** Milliseconds between two polls of the rule table. */
  readonly refreshInterval?: number;
  readonly timerInterval?: number;
  readonly onRefresh?: (report: RefreshReport) => void;
  /** Hears of each batch and each sweep. */
  readonly onReport?: (report: Report) => void;
  /** Hears of each failure. What failed is tried again. */
  readonly onError: (activity: string, error: unknown) => void;
}

export interface Running {
  /** Waits for the invocations in hand. */
  stop(): Promise<void>;
}

/** Does what the schedules and the event source mapping do in AWS. */
export function keepRunning(stack: Stack, options: RunningOptions): Running {
  const { refreshInterval = 1_000, timerInterval = 1_000, onRefresh, onReport, onError } = options;
  const stopping = new AbortController();
  const { signal } = stopping;

  /** A pass gives the time from its start to the next one's. */
  async function repeat(activity: string, pass: () => Promise<number>): Promise<void> {
    while (!signal.aborted) {
      const started = performance.now();
      const interval = await pass().catch((error: unknown) => {
        onError(activity, error);
        return RETRY_WAIT;
      });
      await sleep(Math.max(0, started + interval - performance.now()), undefined, { signal }).catch(() => {});
    }
  }

  const loops = Promise.all([
    repeat("reading the rule table", async () => {
      const report = await stack.handlers.refresh();
      onRefresh?.(report);
      return refreshInterval;
    }),
    repeat("matching", async () => {
      const report = await stack.deliver();
      if (report) onReport?.(report);
      return report ? 0 : IDLE_WAIT;
    }),
    repeat("firing timers", async () => {
      const report = await stack.handlers.sweep();
      onReport?.(report);
      if (report.probeError !== undefined) onError("probing the topic", report.probeError);
      if (report.failures.length > 0) onError("firing timers", report.failures[0].error);
      return timerInterval;
    }),
  ]);
  return {
    async stop() {
      stopping.abort();
      await loops;
    },
  };
}

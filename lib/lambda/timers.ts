import type { SweepReport } from "../runtime/report";
import { fireTimers, type SweepOptions } from "../runtime/fire-timers";
import { loop, type ScheduledHandler } from "./loop";
import { ageOf } from "./metrics";
import { type Overrides, Wiring } from "./wiring";
import { probeBy } from "./probe-call";
import type { Project } from "./project";
import { type Environment, readSettings, type Settings } from "./settings";

/** A sweep of a backlog ends after this long, so that the next one brings a fresh watermark and the function ends in time. */
const LONGEST_SWEEP = 30_000;
const MOST_LOGGED_FAILURES = 5;

export function createTimersHandler(
  project: Project,
  env: Environment = process.env,
  overrides: Overrides = {},
): ScheduledHandler {
  const settings = readSettings(env);
  const wiring = new Wiring(project, settings, overrides);
  const { telemetry, now } = wiring;
  const probe = overrides.probe ?? (settings.probeFunction === undefined ? undefined : probeBy(settings.probeFunction));

  async function sweep(worker: SweepOptions["worker"]): Promise<void> {
    const report = await fireTimers(await wiring.runtime(), { probe, worker, stopAt: now() + LONGEST_SWEEP });
    const capacity = wiring.account(report);
    telemetry.add({
      WatermarkAge: ageOf(reachedBy(report, settings), now()),
      FailedKeys: report.failures.length,
      UnfinishedSweeps: report.complete ? 0 : 1,
    });
    if (report.probeError !== undefined) telemetry.log.error("The probe failed", { error: report.probeError });
    for (const { pk, error } of report.failures.slice(0, MOST_LOGGED_FAILURES)) {
      telemetry.log.error("Part of a sweep failed, and will be tried again", { pk, error });
    }
    overrides.onSweep?.(report, capacity);
  }

  const onFailure = (error: unknown): void => telemetry.log.error("A sweep failed", { error });
  return (event, context) =>
    telemetry.invocation(context, () =>
      loop(() => sweep(workerIn(event)), { interval: settings.timerInterval, length: settings.loopFor, onFailure }),
    );
}

/** A deployment with several timers schedules gives each its number as the event. */
function workerIn(event: unknown): SweepOptions["worker"] {
  const { worker: index, workers: count } = (event ?? {}) as { worker?: unknown; workers?: unknown };
  return typeof index === "number" && typeof count === "number" ? { index, count } : undefined;
}

/** In event time one partition's old events can hold the watermark back, though every record is read. */
function reachedBy(
  { readUpTo, watermark }: SweepReport,
  { timeField, maxOutOfOrder = 0 }: Settings,
): number | undefined {
  if (!timeField || readUpTo === undefined || watermark === undefined) return readUpTo;
  return Math.min(readUpTo, watermark + maxOutOfOrder);
}

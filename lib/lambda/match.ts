// The match function. Lambda calls it with a batch of Kafka records, which it hands to runtime/match-batch.ts. This
// folder decides no result: it reads the settings from the environment (settings.ts), builds the runtime from them once
// (wiring.ts), and turns each report into metrics and logs (telemetry.ts). timers.ts, refresh.ts and probe.ts are the
// other three handlers.
import type { Context } from "aws-lambda";
import { type MskEvent, recordsOf } from "../formats/msk";
import { matchBatch } from "../runtime/match-batch";
import { type BatchReport, emptyBatchReport } from "../runtime/report";
import type { Capacity } from "../connectors/dynamodb/dynamo-store";
import { type Overrides, Wiring } from "./wiring";
import type { Project } from "./project";
import { type Environment, readSettings } from "./settings";

export type MatchHandler = (event: MskEvent, context?: Context) => Promise<void>;

/** The handler fails a batch that it could not finish, and Lambda sends it again. */
export function createMatchHandler(
  project: Project,
  env: Environment = process.env,
  overrides: Overrides = {},
): MatchHandler {
  const wiring = new Wiring(project, readSettings(env), overrides);
  const { telemetry } = wiring;

  function account(report: BatchReport): Capacity {
    const { events, withoutKey, withoutAnyKey, lag } = report;
    const KeylessShare = events > 0 ? (100 * withoutAnyKey) / events : undefined;
    telemetry.add({ Events: events, EventsWithoutKey: withoutKey, KeylessShare, Lag: lag / 1000 });
    return wiring.account(report);
  }

  return (event, context) =>
    telemetry.invocation(context, async () => {
      const runtime = await wiring.runtime();
      const records = recordsOf(event, runtime.dependencies.reader.readsKeys);
      const report = emptyBatchReport(records.length);
      await matchBatch(runtime, records, report).catch((error: unknown) => {
        account(report);
        throw error;
      });
      const capacity = account(report);
      const { duplicates, alerts, generation } = report;
      telemetry.add({ Records: records.length });
      telemetry.log.debug("Finished a batch", { records: records.length, duplicates, alerts, generation });
      overrides.onBatch?.(report, capacity);
    });
}

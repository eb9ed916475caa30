import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { RefreshReport } from "../catalog/refresh";
import type { RuleSource } from "../catalog/rule-source";
import type { Probe } from "../runtime/watermark/probe";
import type { BatchReport, SweepReport } from "../runtime/report";
import type { Destinations } from "../runtime/delivery/sink";
import type { RuleRow } from "../rule/read-rule";
import type { Capacity } from "../connectors/dynamodb/dynamo-store";

/** Parts to use in place of those that the settings name, and listeners, for running the handlers outside AWS. */
export interface Overrides {
  readonly dynamo?: DynamoDBClient;
  readonly destinations?: Destinations;
  readonly source?: Pick<RuleSource, "rows" | "lists">;
  readonly initialRows?: readonly RuleRow[];
  readonly probe?: Probe;
  readonly now?: () => number;
  readonly onBatch?: (report: BatchReport, capacity: Capacity) => void;
  readonly onRefresh?: (report: RefreshReport) => void;
  readonly onSweep?: (report: SweepReport, capacity: Capacity) => void;
}

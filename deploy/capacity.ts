import type { SettingParser } from "../lib/lambda/setting";
import type { Parameters } from "./parameters";
import type { Template } from "./template";

/** The capacity units between which auto scaling moves. */
export interface CapacityRange {
  readonly min: number;
  readonly max: number;
}

/** DynamoDB's default quota for one table. */
const MOST_UNITS = 40_000;
/** Auto scaling takes minutes to react, so the rest is room for a rise. */
const TARGET_USE_PERCENT = 70;

export const capacityRange: SettingParser<CapacityRange> = (text) => {
  const [, min, max] = (/^(\d+) *- *(\d+)$/.exec(text) ?? []).map(Number);
  if (min >= 1 && min <= max && max <= MOST_UNITS) return { min, max };
  throw new Error(`"${text}" is not a range of capacity units such as 50-2000, from 1 to ${MOST_UNITS}`);
};

/** With `writeCapacity`, gives the stack's own table provisioned capacity, and scales the table and its index. */
export function provisionTable({ Resources }: Template, { writeCapacity, readCapacity }: Parameters): void {
  const table = Resources.StateTable?.Properties;
  if (!table || !writeCapacity) return;
  // Each environment reads every entry, at a quarter of the units that writing it took.
  const ofTable = {
    Write: writeCapacity,
    Read: readCapacity ?? { min: 2 * writeCapacity.min, max: Math.min(2 * writeCapacity.max, MOST_UNITS) },
  };
  // Only keys that outlive the journal reach the index. A sweep's queries of it take 8 units.
  const ofIndex = {
    Write: { min: 5, max: Math.max(5, writeCapacity.max) },
    Read: { min: 10, max: Math.max(10, ofTable.Read.max) },
  };
  const throughputOf = ({ Read, Write }: typeof ofTable): object => ({
    ReadCapacityUnits: Read.min,
    WriteCapacityUnits: Write.min,
  });
  const [index] = table.GlobalSecondaryIndexes as Record<string, unknown>[];
  Object.assign(table, { BillingMode: "PROVISIONED", ProvisionedThroughput: throughputOf(ofTable) });
  index.ProvisionedThroughput = throughputOf(ofIndex);

  for (const [part, ranges] of [
    ["table", ofTable],
    ["index", ofIndex],
  ] as const) {
    for (const [kind, { min, max }] of Object.entries(ranges)) {
      const id = `State${part === "table" ? "Table" : "Index"}${kind}Scaling`;
      Resources[`${id}Target`] = {
        Type: "AWS::ApplicationAutoScaling::ScalableTarget",
        Properties: {
          ServiceNamespace: "dynamodb",
          ResourceId: {
            "Fn::Sub": `table/\${StateTable}${part === "index" ? `/index/${index.IndexName as string}` : ""}`,
          },
          ScalableDimension: `dynamodb:${part}:${kind}CapacityUnits`,
          MinCapacity: min,
          MaxCapacity: max,
        },
      };
      Resources[`${id}Policy`] = {
        Type: "AWS::ApplicationAutoScaling::ScalingPolicy",
        Properties: {
          PolicyName: id,
          PolicyType: "TargetTrackingScaling",
          ScalingTargetId: { Ref: `${id}Target` },
          TargetTrackingScalingPolicyConfiguration: {
            TargetValue: TARGET_USE_PERCENT,
            PredefinedMetricSpecification: { PredefinedMetricType: `DynamoDB${kind}CapacityUtilization` },
          },
        },
      };
    }
  }
}

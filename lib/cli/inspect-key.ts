import { RuleCache } from "../catalog/rule-cache";
import type { RuleView } from "../engine/state/inspect";
import type { Project } from "../lambda/project";
import { SETTINGS } from "../lambda/settings";
import { inspectKey, type KeyView } from "../runtime/status";
import { printable } from "../rule/model/fault";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import type { StateTable } from "./target";

/** What is stored under one key definition. With nothing stored, only the fields and the key are given. */
export interface FoundKey extends Partial<Omit<KeyView, "state" | "key" | "watermark">> {
  readonly fields: readonly string[];
  readonly key: readonly unknown[];
  readonly rules: readonly RuleView[];
}

/** Looks under each key definition that the rules use and that has as many fields as there are values. */
export async function findKey(
  { client, table, settings }: StateTable,
  values: readonly string[],
  { project, fields }: { project: Project; fields?: string },
): Promise<FoundKey[]> {
  const cache = new RuleCache({
    snapshots: new DynamoSnapshots(client, table),
    registry: project,
    engine: { ...settings, key: fields === undefined && settings ? settings.key : SETTINGS.key(fields) },
    onBroken: ({ id, reason }) =>
      console.error(printable(`The runs of rule ${id} are not shown (is --project right?): ${reason}`)),
  });
  const groups = (await cache.current())?.rules.groups ?? [];
  if (groups.length === 0) throw new Error("no rule is running; `lambda-cep status` says why");

  const views: FoundKey[] = [];
  for (const group of groups) {
    const key = values.length === 1 && group.paths.length > 1 ? values[0].split(",") : [...values];
    if (key.length !== group.paths.length) continue;
    const { state, watermark, ...stored } = (await inspectKey(new DynamoStore(client, table), group, key)) ?? {};
    views.push({ fields: group.fieldNames, key, ...stored, rules: state?.inspect(watermark) ?? [] });
  }
  if (views.length > 0) return views;
  const keys = groups.map((group) => `(${group.fieldNames.join(", ")})`).join(" or ");
  throw new Error(`give one value for each field of the key ${keys}, not ${values.length}`);
}

import type { ConsumedCapacity, DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { Capacity } from "../connectors/dynamodb/dynamo-store";

const KINDS: Readonly<Record<string, keyof Capacity | undefined>> = {
  GetItemCommand: "read",
  BatchGetItemCommand: "read",
  QueryCommand: "read",
  PutItemCommand: "write",
  UpdateItemCommand: "write",
  DeleteItemCommand: "write",
  BatchWriteItemCommand: "write",
};

/** Keeps a running total of the units that the endpoint reports for the handlers' calls, the rule snapshot's included. */
export function countUnits(client: DynamoDBClient): Readonly<Capacity> {
  const units = { read: 0, write: 0 };
  client.middlewareStack.add(
    (next, { commandName = "" }) =>
      async (args) => {
        const kind = KINDS[commandName];
        if (!kind) return next(args);
        const result = await next({ ...args, input: { ...args.input, ReturnConsumedCapacity: "TOTAL" } });
        const { ConsumedCapacity: consumed } = result.output as {
          ConsumedCapacity?: ConsumedCapacity | ConsumedCapacity[];
        };
        for (const each of [consumed].flat()) units[kind] += each?.CapacityUnits ?? 0;
        return result;
      },
    { step: "initialize" },
  );
  return units;
}

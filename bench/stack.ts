import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { RuleRow } from "lambda-cep";
import { createMatchHandler, type MatchHandler } from "../lib/lambda/match";
import { createRefreshHandler } from "../lib/lambda/refresh";
import { environmentOf } from "../lib/lambda/settings";
import { createTimersHandler } from "../lib/lambda/timers";
import { destinationsTo } from "../lib/local/destinations";
import { mskEventOf } from "../lib/local/msk-event";
import type { MskEvent } from "../lib/formats/msk";
import { raiseWatermark } from "../lib/runtime/watermark/watermark";
import { DynamoStore } from "../lib/connectors/dynamodb/dynamo-store";
import { Table } from "./table";
import { type Activity, FIRST_TIME } from "./workloads";

export type Settings = Parameters<typeof environmentOf>[0];

/** As in `run --dynamodb`. */
export const IN_EVENT_TIME: Settings = { key: "user", timeField: "t", partitionedByKey: true };

export interface Batch {
  readonly event: MskEvent;
  /** Of its last record. */
  readonly time: number;
}

/** The events as one partition's batches. Each record is written at its event's time. */
export function* batchesOf(events: Iterable<Activity>, size: number): Generator<Batch> {
  const recordOf = (event: Activity): Parameters<typeof mskEventOf>[0][number] => ({
    topic: "events",
    partition: 0,
    offset: event.n - 1,
    timestamp: event.t,
    key: Buffer.from(event.user),
    value: Buffer.from(JSON.stringify(event)),
    headers: [],
  });
  const held: Activity[] = [];
  const batch = (): Batch => ({ time: held.at(-1)!.t, event: mskEventOf(held.splice(0).map(recordOf)) });
  for (const event of events) if (held.push(event) === size) yield batch();
  if (held.length > 0) yield batch();
}

/** The real handlers on a `Table`, by a clock that follows the events. */
export class Stack {
  readonly table = new Table();
  matches = 0;
  /** While it is set, the handlers' calls go through it, and not straight to the table. */
  client: Pick<DynamoDBClient, "send"> | undefined;
  private now = FIRST_TIME;
  private readonly dynamo = { send: (command: never) => this.send(command) } as unknown as DynamoDBClient;
  private readonly handlers: { match: MatchHandler; refresh(): Promise<void>; timers(): Promise<void> };

  private constructor(rows: readonly RuleRow[], settings: Settings) {
    const env = environmentOf({ ...settings, loopFor: "0s", logLevel: "silent" });
    const overrides = {
      dynamo: this.dynamo,
      source: { rows: async () => rows },
      destinations: destinationsTo(
        (messages) => (this.matches += messages.filter(({ kind }) => kind === "match").length),
      ),
      now: () => this.now,
    };
    this.handlers = {
      match: createMatchHandler({}, env, overrides),
      refresh: createRefreshHandler({}, env, overrides),
      timers: createTimersHandler({}, env, overrides),
    };
  }

  static async deploy(rows: readonly RuleRow[], settings: Settings): Promise<Stack> {
    const stack = new Stack(rows, settings);
    await stack.handlers.refresh();
    return stack;
  }

  match({ event, time }: Batch): Promise<void> {
    this.now = time;
    return this.handlers.match(event);
  }

  /** The benchmark knows the watermark, and needs no probe. */
  async sweep(watermark: number): Promise<void> {
    await raiseWatermark(new DynamoStore(this.dynamo, "lambda-cep"), watermark);
    await this.handlers.timers();
  }

  private async send(command: Parameters<DynamoDBClient["send"]>[0]): Promise<object> {
    if (this.client) return this.client.send(command);
    return this.table.answer(command.constructor.name.replace(/Command$/, ""), command.input);
  }
}

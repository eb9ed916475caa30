import { type ListsInput, memoryListSource } from "../catalog/lists/memory-lists";
import { paginateScan, type DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { RuleSet } from "../engine/rule-set";
import { parseFieldPath } from "../core/field-path";
import type { FileEvent } from "../connectors/files/event-file";
import type { Project } from "../lambda/project";
import type { ConditionFailures } from "../analysis/matcher/findings";
import { DELIVERY_LEASE } from "../runtime/delivery/deliver";
import type { SourceRecord } from "../formats/source";
import type { Report } from "../runtime/report";
import type { Message } from "../runtime/delivery/sink";
import { raiseWatermark } from "../runtime/watermark/watermark";
import type { RuleRow } from "../rule/read-rule";
import type { Rule } from "../rule/model/rule";
import { DynamoStore, type Capacity } from "../connectors/dynamodb/dynamo-store";
import { createTable } from "../connectors/dynamodb/table";
import { destinationsTo } from "./destinations";
import { clientAt } from "./dynamo";
import type { FolderSettings } from "./folder-files";
import { LocalHandlers, type LocalSettings } from "./handlers";
import { Producer } from "./producer";
import { ReplayClock } from "./replay-clock";
import { describeError, persist } from "./retry";
import { countUnits } from "./units";

export type Printed = Pick<Message, "kind" | "body">;
export type Print = (messages: readonly Printed[]) => Promise<void>;

export interface DynamoRunOptions {
  readonly endpoint: string;
  readonly batchSize?: number;
  readonly partitions?: number;
  readonly project: Project;
  readonly rows: readonly RuleRow[];
  readonly lists?: ListsInput;
  /** The same rows, compiled. */
  readonly rules: RuleSet;
  readonly settings: LocalSettings & FolderSettings & { readonly maxOutOfOrder?: number };
  readonly inEventTime: boolean;
  /** Gets each alert and notice once. */
  readonly print: Print;
  readonly warn: (message: string) => void;
}

export interface HistoryResult {
  readonly events: number;
  readonly unkeyed: number;
  readonly conditionFailures: readonly Pick<ConditionFailures, "ruleId" | "count" | "firstError">[];
  /** Alerts that `warmUp` held back. */
  readonly heldBack?: number;
  readonly table?: string;
  readonly units?: Capacity;
}

/** The timers run once for this many events, as they would every few seconds. */
const EVENTS_PER_SWEEP = 1_000;
/** How long a call may keep failing. What fails from the start in one of the `WRONG_SETUP` ways gets less. */
const PATIENCE = 120_000;
const SETUP_PATIENCE = 3_000;
const WRONG_SETUP =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|AccessDenied|Unrecognized|InvalidSignature|Expired|Credentials)/;
/** A history may be dated in the future, and its records' timestamps are made up. */
const ANY_TIME_AHEAD = "3650000d";

/** Sends a history, with no late events in it, through the real handlers and a fresh table, and lets every window end. */
export async function matchOnDynamo(
  history: AsyncIterable<readonly FileEvent[]>,
  options: DynamoRunOptions,
): Promise<HistoryResult> {
  const client = clientAt(options.endpoint);
  try {
    const replay = new Replay(client, options);
    await replay.start();
    for await (const events of history) await replay.send(events);
    return await replay.finish();
  } finally {
    client.destroy();
  }
}

class Replay {
  private readonly table = `lambda-cep-run-${Date.now()}-${crypto.randomUUID().slice(0, 8)}`;
  private readonly units: Capacity;
  private readonly handlers: LocalHandlers;
  private readonly producer: Producer;
  private readonly clock: ReplayClock;
  private readonly failures = new Map<Rule, HistoryResult["conditionFailures"][number]>();
  private readonly warned = new Set<string>();
  private batch: SourceRecord[] = [];
  private events = 0;
  private sweptAt = 0;
  private unkeyed = 0;
  private heldBack = 0;
  private latest = -Infinity;

  constructor(
    private readonly client: DynamoDBClient,
    private readonly options: DynamoRunOptions,
  ) {
    const { project, rows, rules, settings, print, partitions = 1 } = options;
    const named = rules.rules.flatMap(({ rule }) => rule.options.destination ?? []);
    this.units = countUnits(client);
    this.clock = new ReplayClock(partitions > 1 && rules.groups.some((group) => !group.isDefault));
    this.producer = new Producer((settings.key ?? []).map(parseFieldPath), partitions, settings.sources !== undefined);
    this.handlers = new LocalHandlers(
      project,
      { ...settings, stateTable: this.table, partitionedByKey: true, maxAhead: ANY_TIME_AHEAD },
      {
        dynamo: client,
        source: {
          rows: async () => rows,
          lists: memoryListSource(
            options.lists ?? {},
            rules.rules.map(({ rule }) => rule.tenant),
          ),
        },
        destinations: destinationsTo(once(print), named),
        now: this.clock.now,
      },
    );
  }

  async start(): Promise<void> {
    await this.retrying("making the table", () => createTable(this.client, this.table));
    await this.retrying("publishing the rules", async () => {
      const { generation, outcome } = await this.handlers.refresh();
      if (generation === 0) throw new Error(`the snapshot is ${outcome}`);
    });
  }

  async send(events: readonly FileEvent[]): Promise<void> {
    for (const { event, time } of events) {
      const timestamp = this.clock.stamp();
      this.latest = Math.max(this.latest, this.options.inEventTime ? time : timestamp);
      this.events++;
      if (this.batch.push(this.producer.recordOf(event, timestamp)) >= (this.options.batchSize ?? 1_000))
        await this.flush();
    }
  }

  async finish(): Promise<HistoryResult> {
    await this.flush();
    const end = this.latest + this.options.rules.longestWait;
    if (this.events > 0) await this.retrying("ending the windows", () => this.fireAll(end));
    const { events, unkeyed, heldBack, table, units } = this;
    return { events, unkeyed, conditionFailures: [...this.failures.values()], heldBack, table, units };
  }

  private async flush(): Promise<void> {
    const records = this.batch.splice(0);
    if (records.length === 0) return;
    const report = await this.retrying("a batch", () => this.handlers.match(records));
    this.unkeyed += report.withoutKey;
    this.count(report);
    if (this.events - this.sweptAt < EVENTS_PER_SWEEP) return;
    this.sweptAt = this.events;
    await this.retrying("firing timers", () => this.fire(this.latest - (this.options.settings.maxOutOfOrder ?? 0)));
  }

  /** A file needs no probe: what is unread is known to be no earlier than this. Gives a key's failure, if any. */
  private async fire(watermark: number): Promise<unknown> {
    await raiseWatermark(new DynamoStore(this.client, this.table), watermark);
    for (;;) {
      const report = await this.handlers.sweep();
      this.count(report);
      if (report.deliveryErrors.size > 0) throw [...report.deliveryErrors.values()][0];
      if (report.complete) return report.failures[0]?.error;
    }
  }

  /** The index lags, so only the table itself can show that nothing is left. */
  private async fireAll(watermark: number): Promise<void> {
    this.clock.skip(DELIVERY_LEASE);
    const failure = await this.fire(watermark);
    if (failure !== undefined) throw failure;
    if (await anyDue(this.client, this.table, watermark)) throw new Error("some keys are still due");
  }

  private count({ rules }: Report): void {
    for (const [rule, { conditionErrors, heldBack, lastError = "" }] of rules) {
      this.heldBack += heldBack;
      if (conditionErrors === 0) continue;
      const { count = 0, firstError = lastError } = this.failures.get(rule) ?? {};
      this.failures.set(rule, { ruleId: rule.id, count: count + conditionErrors, firstError });
    }
  }

  private async retrying<T>(activity: string, work: () => Promise<T>): Promise<T> {
    const onFailure = (error: unknown): void => {
      if (this.warned.has(activity)) return;
      this.warned.add(activity);
      this.options.warn(`${activity} failed, and is tried again: ${describeError(error)}`);
    };
    const patience = (error: unknown): number => (this.events === 0 && isWrongSetup(error) ? SETUP_PATIENCE : PATIENCE);
    try {
      return await this.clock.paused(() => persist(work, patience, onFailure));
    } catch (error) {
      throw new Error(`${activity} failed at ${this.options.endpoint}: ${describeError(error)}`, { cause: error });
    }
  }
}

/** A reply that is not JSON comes from some other kind of server. */
function isWrongSetup(error: unknown): boolean {
  const { code, name } = error as NodeJS.ErrnoException;
  return WRONG_SETUP.test(code ?? name) || name === "SyntaxError";
}

/** A retry publishes again what it is not sure went out. */
function once(print: Print): (messages: readonly Message[]) => Promise<void> {
  const printed = new Set<string>();
  return (messages) => print(messages.filter(({ id }) => !printed.has(id) && printed.add(id)));
}

async function anyDue(client: DynamoDBClient, TableName: string, watermark: number): Promise<boolean> {
  const pages = paginateScan(
    { client },
    {
      TableName,
      ConsistentRead: true,
      Select: "COUNT",
      FilterExpression: "dueAt <= :watermark",
      ExpressionAttributeValues: { ":watermark": { N: String(watermark) } },
    },
  );
  for await (const { Count } of pages) if (Count) return true;
  return false;
}

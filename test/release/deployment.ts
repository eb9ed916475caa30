import { PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { createTable } from "../../lib/connectors/dynamodb/table";
import { clientAt, startDynalite } from "../../lib/local/dynamo";
import { BATCHES, distinct, DRAINING, HOUR, ROWS, START } from "./rules";

const TableName = "state";
export const EVENT_TIME = { CEP_TIME_FIELD: "t", CEP_MAX_OUT_OF_ORDER: "1h" };

/** Runs `use` on the handlers of one release, over an empty table. It touches only what the package exports. */
export async function withDeployment(handlers, settings, use) {
  const server = await startDynalite();
  const client = clientAt(server.endpoint);
  try {
    await createTable(client, TableName);
    return await use(new Deployment(handlers, settings, client));
  } finally {
    client.destroy();
    await server.close();
  }
}

class Deployment {
  now = START;
  rows = ROWS;
  /** The offset after the topic's last record. */
  end = 0;
  sinkIsDown = false;
  sent = [];

  constructor(
    handlers,
    private readonly settings,
    readonly dynamo,
  ) {
    this.use(handlers);
  }

  /** Deploys the handlers of a release over the same table. */
  use({ createMatchHandler, createRefreshHandler, createTimersHandler }, dynamo = this.dynamo) {
    const { settings } = this;
    const send = async (messages) => {
      if (this.sinkIsDown) throw new Error("the sink is down");
      this.sent.push(...messages.map(({ body }) => JSON.parse(body)));
      return [];
    };
    const sink = { maxBytes: 250_000, send };
    const env = {
      CEP_STATE_TABLE: TableName,
      CEP_KEY: "user",
      CEP_LOOP_FOR: "0s",
      CEP_LOG_LEVEL: "silent",
      ...settings,
    };
    const overrides = {
      dynamo,
      destinations: { alerts: sink, notices: sink, shadow: sink, deadLetters: sink, named: new Map() },
      source: { rows: async () => this.rows },
      probe: async (unread) => ({
        time: this.now,
        partitions: [
          { topic: "events", partition: 0, offset: this.end, drained: (unread[0]?.offset ?? 0) >= this.end },
        ],
      }),
      now: () => this.now,
    };
    this.match = createMatchHandler({}, env, overrides);
    this.refresh = createRefreshHandler({}, env, overrides);
    this.timers = createTimersHandler({}, env, overrides);
  }

  /** Ends with open runs, waiting events, suppression, a draining version, and a batch whose alerts are unsent. */
  async firstHalf() {
    await this.refresh();
    await this.deliver("opening", 2);
    await this.timers();
    this.rows = [...ROWS, DRAINING];
    await this.refresh();
    this.sinkIsDown = true;
    await this.deliver("failing", 4).catch(() => {});
    this.sinkIsDown = false;
    return distinct(this.sent.splice(0));
  }

  /** Starts as Lambda would, with the batch that failed. */
  async secondHalf({ refresh = true } = {}) {
    this.rows = [...ROWS, DRAINING];
    this.now = START + 4 * HOUR;
    if (refresh) await this.refresh();
    await this.deliver("failing", 4);
    await this.deliver("closing", 6);
    await this.deliver("ticks", 9);
    for (const hour of [12, 13]) {
      this.now = START + hour * HOUR;
      await this.timers();
    }
    return distinct(this.sent.splice(0));
  }

  deliver(batch, hour) {
    const all = Object.values(BATCHES).flat();
    this.now = START + hour * HOUR;
    const records = BATCHES[batch].map((event) => ({
      topic: "events",
      partition: 0,
      offset: all.indexOf(event),
      timestamp: this.now,
      value: Buffer.from(JSON.stringify(event)).toString("base64"),
    }));
    this.end = records.at(-1).offset + 1;
    return this.match({ records: { "events-0": records } });
  }

  /** One item on each line, in DynamoDB's JSON, where bytes are base64. */
  async dump() {
    const { Items } = await this.dynamo.send(new ScanCommand({ TableName }));
    const encode = (_, value) => (value.B ? { B: Buffer.from(value.B).toString("base64") } : value);
    const lines = Items.sort((a, b) => a.pk.S.localeCompare(b.pk.S)).map((item) => JSON.stringify(item, encode));
    return `${lines.join("\n")}\n`;
  }

  async load(dump) {
    for (const line of dump.trim().split("\n")) {
      const Item = JSON.parse(line, (name, value) => (name === "B" ? Buffer.from(value, "base64") : value));
      await this.dynamo.send(new PutItemCommand({ TableName, Item }));
    }
  }
}

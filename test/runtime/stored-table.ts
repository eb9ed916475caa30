import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { clientAt, startDynalite } from "../../lib/local/dynamo";
import { DynamoSnapshots } from "../../lib/connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../../lib/connectors/dynamodb/dynamo-store";
import { createTable } from "../../lib/connectors/dynamodb/table";
import { EVENT_TIME, Rig, START } from "./rig";

export const FIXTURES = join(__dirname, "../data/stored");
const TableName = "state";

export const at = (user, k, second, more = {}) => ({ user, k, t: START + second * 1000, ...more });

/** A rig over DynamoDB's API, as the names of an item's attributes belong to the format too. */
export class StoredTable {
  readonly rig = new Rig({ ...EVENT_TIME, maxOutOfOrder: 5_000, partitions: 2 });

  private constructor(
    private readonly server,
    private readonly client,
  ) {
    const [store, snapshots] = [new DynamoStore(client, TableName), new DynamoSnapshots(client, TableName)];
    Object.assign(this.rig, { store, snapshots });
  }

  static async open() {
    const server = await startDynalite();
    const client = clientAt(server.endpoint);
    await createTable(client, TableName);
    return new StoredTable(server, client);
  }

  /** In DynamoDB's JSON, where bytes are base64. */
  async items() {
    const { Items } = await this.client.send(new ScanCommand({ TableName }));
    const text = JSON.stringify(Items, (_, value) =>
      value.B ? { B: Buffer.from(value.B).toString("base64") } : value,
    );
    return JSON.parse(text).sort((a, b) => a.pk.S.localeCompare(b.pk.S));
  }

  async load(fixture: string) {
    for (const line of readFileSync(join(FIXTURES, fixture), "utf8").trim().split("\n")) {
      const Item = JSON.parse(line, (name, value) => (name === "B" ? Buffer.from(value, "base64") : value));
      await this.client.send(new PutItemCommand({ TableName, Item }));
    }
  }

  close() {
    this.client.destroy();
    return this.server.close();
  }
}

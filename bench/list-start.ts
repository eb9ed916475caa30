// A cold start for lists.ts: it loads the snapshot's list, and looks values up.
import { ListCache } from "../lib/catalog/lists/list-cache";
import { readHead, readLists } from "../lib/catalog/snapshot";
import { DynamoSnapshots } from "../lib/connectors/dynamodb/dynamo-snapshots";
import { clientAt } from "../lib/local/dynamo";

export interface ListStart {
  readonly load: number;
  readonly index: number;
  readonly lookup: number;
  readonly memory: number;
}

const LOOKUPS = 500_000;

function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1_000;
}

async function measure([endpoint, table, member]: string[]): Promise<ListStart> {
  const client = clientAt(endpoint);
  const store = new DynamoSnapshots(client, table);
  const stored = await readLists(store, await readHead(store));
  const started = cpuMilliseconds();
  const list = (await new ListCache(store).load(stored, stored)).get("blocked", undefined)!;
  const loaded = cpuMilliseconds();
  if (!list.has(member, 0)) throw new Error(`the list lacks ${member}`);
  const indexed = cpuMilliseconds();
  for (let index = 0; index < LOOKUPS; index++) list.has(`acct-${index * 7919}`, 0);
  const lookup = ((cpuMilliseconds() - indexed) * 1e6) / LOOKUPS;
  client.destroy();
  return { load: loaded - started, index: indexed - loaded, lookup, memory: process.resourceUsage().maxRSS / 1_024 };
}

void measure(process.argv.slice(2)).then((result) => console.log(JSON.stringify(result)));

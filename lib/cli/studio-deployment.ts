// The studio's view of a stack, or of the folder of `dev`. The state table is opened for each look and closed again,
// because `dev` cannot start while its folder is open, and serves it on another port after each start.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readEntries, readHead, readStatuses } from "../catalog/snapshot";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import type { Project } from "../lambda/project";
import type { Settings } from "../lambda/settings";
import { DEFAULT_FOLDER, readFolderSettings } from "../local/folder-files";
import type { Store } from "../runtime/commit/store";
import { AlertFollower, type CommittedMessage } from "../runtime/maintenance/follow";
import { readStatus } from "../runtime/status";
import type { LiveDeployment, DeploymentStatus } from "../studio/live";
import { findKey } from "./inspect-key";
import { type StateTable, withStateTable } from "./target";
import type { TargetFlags } from "./target-options";

/** A status reads whole journals, for which a stack is billed, so it is read less often there. */
const FRESH_FOR = { stack: 15_000, folder: 1_000 };
/** How long one poll goes on reading a backlog before it answers. */
const CATCH_UP_TIME = 2_000;

/** `deployed` are the settings of the stack, if the flags name one. */
export function openDeployment(flags: TargetFlags, deployed: Settings | undefined, project: Project): LiveDeployment {
  const { stack, region, data = DEFAULT_FOLDER } = flags;
  const freshFor = deployed ? FRESH_FOR.stack : FRESH_FOR.folder;
  const hasRun = (): boolean => deployed !== undefined || readFolderSettings(data) !== undefined;
  // Looks take turns, since a folder on which `dev` does not run is opened under a lock.
  let turn: Promise<unknown> = Promise.resolve();
  function look<T>(use: (state: StateTable) => Promise<T>): Promise<T> {
    if (deployed)
      return withStateTable({ stateTable: deployed.stateTable, region }, (state) =>
        use({ ...state, settings: deployed }),
      );
    const result = turn.then(() => withStateTable({ data }, use));
    turn = result.catch(() => {});
    return result;
  }

  async function status({ client, table }: StateTable): Promise<DeploymentStatus> {
    const readAt = Date.now();
    const statuses = await readStatuses(new DynamoSnapshots(client, table));
    const isIdle = !deployed && !existsSync(join(data, "endpoint"));
    const stopped = isIdle
      ? "lambda-cep dev is not running, so this is how it left things"
      : statuses?.generation
        ? undefined
        : "no rule is valid yet";
    return { ...statuses, ...(await readStatus(new DynamoStore(client, table))), stopped, readAt };
  }

  async function snapshot({ client, table }: StateTable): ReturnType<LiveDeployment["snapshot"]> {
    const snapshots = new DynamoSnapshots(client, table);
    return readEntries(snapshots, await readHead(snapshots));
  }

  const unstarted = { partitions: [], shards: [], unsent: {}, needsMoreShards: false };
  return {
    label: stack === undefined ? `dev in ${data}` : `the stack ${stack}`,
    sources() {
      const settings = deployed ?? readFolderSettings(data);
      return settings && Object.keys(settings.sources ?? {});
    },
    // A `dev` that has never run holds no earlier version.
    snapshot: cached(freshFor, async () => (hasRun() ? look(snapshot) : [])),
    status: cached(freshFor, async () =>
      hasRun()
        ? look(status)
        : { ...unstarted, readAt: Date.now(), stopped: "lambda-cep dev has not been started in this folder" },
    ),
    findKey: (values) => look((state) => findKey(state, values, { project })),
    follow(since) {
      let store: Store;
      // The follower only reads, and outlasts each connection.
      const follower = new AlertFollower({ read: (pks) => store.read(pks) } as Store, { since });
      /** They stay here if a later read fails, since the follower has moved past them. */
      const unread: CommittedMessage[] = [];
      async function readOn({ client, table }: StateTable): Promise<void> {
        store = new DynamoStore(client, table);
        const end = Date.now() + CATCH_UP_TIME;
        do for (const message of await follower.poll()) unread.push(message);
        while (follower.isBehind && Date.now() < end);
      }
      return {
        async poll() {
          if (hasRun()) await look(readOn);
          return { messages: unread.splice(0), isBehind: follower.isBehind };
        },
      };
    },
  };
}

function cached<T>(freshFor: number, read: () => Promise<T>): () => Promise<T> {
  let last: { readonly value: Promise<T>; until: number } | undefined;
  return () => {
    if (last && Date.now() < last.until) return last.value;
    const next = { value: read().finally(() => (next.until = Date.now() + freshFor)), until: Infinity };
    return (last = next).value;
  };
}

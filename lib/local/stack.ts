// A deployment in one process, for `dev` and the demo. The real handlers (handlers.ts) run on stand-ins that keep their
// data in one folder: dynalite for DynamoDB (folder.ts), and SQLite files for the rule table and the topic (topic.ts).
// The stack does Lambda's part, which is to give the match function a batch, and the same records again if it fails.
// keep-running.ts calls the functions on their schedules.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { RuleSource } from "../catalog/rule-source";
import { openSqliteTable } from "../catalog/table/sqlite-table";
import type { Project } from "../lambda/project";
import { environmentOf } from "../lambda/settings";
import type { Probe } from "../runtime/watermark/probe";
import type { BatchReport } from "../runtime/report";
import type { Destinations } from "../runtime/delivery/sink";
import type { RuleRow } from "../rule/read-rule";
import { ownFolderState, type FolderState } from "./folder";
import {
  type FolderSettings,
  type LatestStart,
  ruleDatabaseOf,
  saveLatestStart,
  settleFolder,
  topicFileOf,
} from "./folder-files";
import { LocalHandlers, type LocalSettings } from "./handlers";
import { LocalTopic, topicsOf } from "./topic";

export interface StackOptions {
  /** Where the data lives. Without one it lives in a temporary folder, which closing removes. */
  readonly folder?: string;
  readonly project?: Project;
  readonly settings?: LocalSettings & FolderSettings;
  readonly destinations: Destinations;
  /** In place of the folder's SQLite table. The caller closes it. */
  readonly source?: RuleSource;
  /** Apply while the table is empty. */
  readonly initialRows?: readonly RuleRow[];
  /** In place of the embedded topic's, where records come from Kafka. */
  readonly probe?: Probe;
  readonly now?: () => number;
  /** What the caller has opened for it, to be saved with the folder's settings. */
  readonly opened?: Partial<Pick<LatestStart, "environment" | "kafka" | "sources">>;
}

/** The real handlers on embedded parts. Nothing happens until it is called: see `keepRunning`. */
export interface Stack {
  /** Differs from folder to folder, and lasts as long as the folder. */
  readonly id: string;
  /** The SQLite file with the table `rules`, which any client may write to. */
  readonly ruleFile: string;
  readonly state: FolderState;
  readonly topic: LocalTopic;
  readonly handlers: LocalHandlers;
  /** Does the event source mapping's work for one batch: `undefined` if no record waits. A failed batch stays. */
  deliver(batchSize?: number): Promise<BatchReport | undefined>;
  close(): Promise<void>;
}

export async function startStack(options: StackOptions): Promise<Stack> {
  const { project = {}, settings = {}, destinations, initialRows, now } = options;
  const folder = options.folder ?? mkdtempSync(join(tmpdir(), "lambda-cep-"));
  const closers: (() => unknown)[] = options.folder ? [] : [() => rmSync(folder, { recursive: true, force: true })];
  function opened<T extends { close(): unknown }>(part: T): T {
    closers.push(() => part.close());
    return part;
  }
  async function close(): Promise<void> {
    while (closers.length > 0) await closers.pop()!();
  }

  try {
    mkdirSync(folder, { recursive: true });
    const ruleFile = ruleDatabaseOf(folder);
    const source = options.source ?? opened(openSqliteTable(ruleFile, { create: true }));
    const state = opened(await ownFolderState(folder));
    const topic = opened(new LocalTopic(topicFileOf(folder), now, topicsOf(settings)));
    const handlers = new LocalHandlers(
      project,
      { ...settings, partitionedByKey: settings.partitionedByKey ?? !options.probe, stateTable: state.table },
      { dynamo: state.client, probe: options.probe ?? topic.probe, destinations, source, initialRows, now },
    );
    // Last, so that a start that fails binds the folder to nothing.
    const { id } = settleFolder(folder, settings);
    const named = [...destinations.named.keys()].map((name) => `${name}=log`).join(" ");
    saveLatestStart(folder, {
      ...options.opened,
      environment: { ...handlers.env, ...environmentOf({ destinations: named }), ...options.opened?.environment },
      hasOwnRules: !options.source,
      hasOwnTopic: !options.probe,
    });
    return { id, ruleFile, state, topic, handlers, deliver: (size) => deliver(topic, handlers, size), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function deliver(
  topic: LocalTopic,
  handlers: LocalHandlers,
  batchSize = 1_000,
): Promise<BatchReport | undefined> {
  const records = topic.fetch(batchSize);
  if (records.length === 0) return undefined;
  const report = await handlers.match(records);
  topic.commit(records.at(-1)!);
  return report;
}

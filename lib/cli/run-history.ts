import { once } from "node:events";
import type { Alert, Notice } from "../engine/output/alert";
import { stringifyJson } from "../core/json";
import type { EventChunk } from "../connectors/files/event-file";
import { withoutLate } from "../connectors/files/time-order";
import type { HistoryResult, Print, Printed } from "../local/history";
import { createEventMatcher } from "../analysis/matcher/matcher";
import { setUp, type MatcherOptions } from "../analysis/matcher/options";
import { warnOfData } from "./data-warnings";
import { alreadyMapped } from "../formats/source-settings";
import { readEventFiles, sourcesOf } from "./event-files";
import { matcherOptions, warn } from "./event-options";
import { loadLists } from "./list-option";
import { loadProject, loadRules } from "./load-project";
import type { RunFlags } from "./run";
import { RunSummary, warnOfPatterns, warnOfSetup } from "./run-summary";

export async function run(flags: RunFlags): Promise<void> {
  if (flags.rules.includes("-") && flags.events?.some((file) => /(^|=)-$/.test(file)))
    throw new Error("only one of --rules and --events can be -");
  const project = await loadProject(flags.project);
  const rows = await loadRules(flags.rules);
  const { lists } = await loadLists(flags);
  const options = { ...project, lists, ...matcherOptions(flags), rules: rows };
  const { rules } = setUp(options);
  warnOfPatterns(rows, rules);
  warnOfSetup(rules, flags);

  const summary = new RunSummary();
  const print: Print = async (messages) => {
    if (messages.length === 0) return;
    summary.count(messages);
    if (!process.stdout.write(`${messages.map(({ body }) => body).join("\n")}\n`)) await once(process.stdout, "drain");
  };
  async function* history(): AsyncGenerator<EventChunk["events"]> {
    const chunks = withoutLate(readEventFiles(flags, project), flags.maxOutOfOrder);
    for await (const { events, rejected } of warnOfData(chunks, rules, options)) {
      await print(rejected.map((notice) => ({ kind: notice.kind, body: stringifyJson(notice) })));
      yield events;
    }
  }

  // With no rule there is no snapshot, and the match handler would wait for one for ever.
  if (flags.dynamodb === undefined || rules.rules.length === 0) {
    return summary.end(await matchInMemory(history(), options, print));
  }
  const { matchOnDynamo } = await import("../local/history");
  const { dynamodb: endpoint, batchSize, partitions } = flags;
  const sources = sourcesOf(flags);
  const inEventTime = sources[0].timeField !== undefined;
  const settings = { ...matcherOptions(flags), sources: flags.sources && JSON.stringify(alreadyMapped(sources)) };
  summary.end(
    await matchOnDynamo(history(), {
      endpoint,
      batchSize,
      partitions,
      project,
      rows,
      lists,
      rules,
      settings,
      inEventTime,
      print,
      warn,
    }),
  );
}

async function matchInMemory(
  history: AsyncIterable<EventChunk["events"]>,
  options: MatcherOptions,
  print: Print,
): Promise<HistoryResult> {
  const matcher = createEventMatcher(options);
  const messageOf = (item: Alert | Notice): Printed => ({ kind: item.kind, body: stringifyJson(item) });
  for await (const events of history) {
    const found: Printed[] = [];
    for (const { event } of events) for (const item of matcher.push(event)) found.push(messageOf(item));
    await print(found);
  }
  const last = matcher.finish();
  for (let i = 0; i < last.length; i += 1_000) await print(last.slice(i, i + 1_000).map(messageOf));
  return matcher.stats();
}

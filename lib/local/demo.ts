import colors from "picocolors";
import { openSqliteFile } from "../catalog/sql/sqlite";
import { describeStatus } from "../catalog/status";
import { isAlert, type Alert, type Notice } from "../engine/output/alert";
import { destinationsTo } from "./destinations";
import { startStack, type Stack } from "./stack";
import { ACTIONS, STORY, STORY_SETTINGS, type Chapter } from "./story";
import { playTwoSources } from "./two-sources";

const INSERT = "INSERT INTO rules (id, version, pattern) VALUES";

/** Plays the story on the embedded stack, and tells what really happens at each step. */
export async function playDemo(say: (line: string) => void): Promise<void> {
  const queue: (Alert | Notice)[] = [];
  const destinations = destinationsTo((messages) => queue.push(...messages.map(({ body }) => JSON.parse(body))));
  const stack = await startStack({ settings: STORY_SETTINGS, destinations });
  try {
    say(colors.bold("lambda-cep: an SQL insert becomes alerts"));
    say("These are the real Lambda handlers, on embedded stand-ins for DynamoDB, the database and Kafka.");
    say(`An event is ${STORY_SETTINGS.columns.join(",")}, and its key is (${STORY_SETTINGS.key.join(", ")}).`);
    for (const [index, chapter] of STORY.entries()) {
      say(colors.bold(`\n${index + 1}. ${chapter.title}\n`));
      await insertRules(stack, chapter, say);
      await sendEvents(stack, chapter, queue, say);
    }
    say("\nNothing was restarted.");
  } finally {
    await stack.close();
  }
  say(
    colors.bold(
      `\n${STORY.length + 1}. Another deployment reads two topics, and a rule counts on one to judge the other\n`,
    ),
  );
  await playTwoSources((name, text) => say(label(name) + text));
  say("\nTo type events and insert rules of your own: npx lambda-cep dev --help");
}

async function insertRules(stack: Stack, { rows }: Chapter, say: (line: string) => void): Promise<void> {
  const analyst = openSqliteFile(stack.ruleFile);
  for (const { id, version, pattern, meaning } of rows) {
    analyst.prepare(`${INSERT} (?, ?, ?)`).run(id, version, pattern);
    say(`${label("sql")}${colors.dim(`-- ${meaning}`)}`);
    say(`${label("")}${colors.cyan(`${INSERT} ('${id}', ${version}, '${pattern.slice(0, 24)}…');`)}`);
  }
  analyst.close();
  const { statuses } = await stack.handlers.refresh();
  for (const status of statuses) say(`${label("refresh")}rule ${status.id}: ${describeStatus(status).join("; ")}`);
}

async function sendEvents(
  stack: Stack,
  { records }: Chapter,
  queue: (Alert | Notice)[],
  say: (line: string) => void,
): Promise<void> {
  stack.topic.append(records);
  const [{ offset: first }] = stack.topic.fetch(1);
  for (const [index, record] of records.entries()) {
    say(`${label(`event ${index + 1}`)}${record}  ${colors.dim(ACTIONS[Number(record.split(",")[2])])}`);
    await stack.deliver(1);
    for (const item of queue.splice(0)) {
      say(colors.bold(colors.green(label(item.kind) + (isAlert(item) ? summaryOf(item, first) : item.reason))));
    }
  }
}

function summaryOf({ ruleId, ruleVersion, key, events }: Alert, firstOffset: number): string {
  const steps = Object.values(events).map((taken) => {
    const numbers = taken.map(({ kafka }) => (kafka as { offset: number }).offset - firstOffset + 1);
    const adjacent = numbers.length > 1 && numbers.at(-1)! - numbers[0] === numbers.length - 1;
    return adjacent ? `${numbers[0]}-${numbers.at(-1)}` : numbers.join(", ");
  });
  return `(id, version) = (${ruleId}, ${ruleVersion}), key (${key.join(", ")}): events ${steps.join(", then ")}`;
}

function label(text: string): string {
  return `   ${text.padEnd(9)}`;
}

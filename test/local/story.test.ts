import Database from "libsql";
import { destinationsTo } from "../../lib/local/destinations";
import { startStack } from "../../lib/local/stack";
import { STORY, STORY_SETTINGS } from "../../lib/local/story";
import { runCli } from "../support/cli";

/** Gives each chapter's alerts. */
async function play(batchSize, isCold) {
  const queue = [];
  const destinations = destinationsTo((messages) => queue.push(...messages.map(({ body }) => JSON.parse(body))));
  const stack = await startStack({ settings: STORY_SETTINGS, destinations });
  const client = new Database(stack.ruleFile);
  try {
    const chapters = [];
    for (const { rows, records } of STORY) {
      for (const row of rows)
        client.prepare("INSERT INTO rules (id, version, pattern) VALUES (@id, @version, @pattern)").run(row);
      await stack.handlers.refresh();
      stack.topic.append(records);
      while (await stack.deliver(batchSize)) if (isCold) stack.handlers.coldStart();
      chapters.push(queue.splice(0));
    }
    return chapters;
  } finally {
    client.close();
    await stack.close();
  }
}

const told = (alerts, firstOffset) =>
  alerts
    .map(({ kind, ruleId, ruleVersion, key, events }) => {
      const [start, end] = [events.start, events.end].map((taken) =>
        taken.map(({ kafka }) => kafka.offset - firstOffset + 1),
      );
      return `${kind} (${ruleId}, ${ruleVersion}) of ${key}: ${start} then ${end}`;
    })
    .sort();
const idsOf = (chapters) => chapters.flatMap((alerts) => alerts.map(({ id }) => id)).sort();

let warmIds;
beforeAll(async () => (warmIds = idsOf(await play(1, false))));

test.each([1, 2, 3, 5, 8])("the story in batches of %d, with a cold start after each", async (batchSize) => {
  const chapters = await play(batchSize, true);
  expect(told(chapters[0], 1)).toEqual(["match (1, 1) of 1,1: 1,2,3 then 4"]);
  expect(told(chapters[1], 5)).toEqual([
    "match (1, 2) of 1,1: 1,2,3,4,5 then 6",
    "match (2, 1) of 1,1: 1,2,3 then 4",
    "match (2, 1) of 1,1: 5,6,7 then 8",
  ]);
  expect(idsOf(chapters)).toEqual(warmIds);
});

test("the demo shows the inserts and the alerts, and exits", async () => {
  const { code, stdout, stderr } = await runCli(["demo"]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(/"1200.50".*\n +match +high: ann paid 1200.5 after 2 failed logins\n/);
  expect(stdout.match(/INSERT INTO rules/g)).toHaveLength(3);
  expect(stdout.match(/(?<=match +\(id, version\) = ).*/g)).toEqual([
    "(1, 1), key (1, 1): events 1-3, then 4",
    "(2, 1), key (1, 1): events 1-3, then 4",
    "(1, 2), key (1, 1): events 1-5, then 6",
    "(2, 1), key (1, 1): events 5-7, then 8",
  ]);
});

// During an upgrade the released functions run beside the new ones for some minutes. These are the released commit's own
// handlers, built from git.
import { execSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { createMatchHandler } from "../../lib/lambda/match";
import { createRefreshHandler } from "../../lib/lambda/refresh";
import { createTimersHandler } from "../../lib/lambda/timers";
import { EVENT_TIME, withDeployment } from "./deployment";
import { distinct, HOUR, RELEASE, START } from "./rules";

const ROOT = join(__dirname, "../..");
const FOLDER = join(ROOT, `node_modules/.cache/release-${process.pid}`);
const current = { createMatchHandler, createRefreshHandler, createTimersHandler };
let released;

beforeAll(() => {
  mkdirSync(FOLDER, { recursive: true });
  execSync(`git archive ${RELEASE} lib tsconfig.json | tar -x -C "${FOLDER}"`, { cwd: ROOT });
  const contents = ["match", "refresh", "timers"].map((name) => `export * from "./lib/lambda/${name}";`).join("");
  buildSync({
    stdin: { contents, resolveDir: FOLDER },
    tsconfig: join(FOLDER, "tsconfig.json"),
    outfile: join(FOLDER, "handlers.js"),
    bundle: true,
    packages: "external",
    platform: "node",
  });
  released = jest.requireActual(join(FOLDER, "handlers.js"));
});
afterAll(() => rmSync(FOLDER, { recursive: true, force: true }));

const alertsIn = (name) =>
  readFileSync(join(ROOT, "test/data/release", name), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** A client that stops ahead of the first call that `isPausePoint` picks, until it is resumed. */
function pausing(client, isPausePoint) {
  let resume, onPause;
  const [resumed, paused] = [new Promise((done) => (resume = done)), new Promise((done) => (onPause = done))];
  let isPaused = false;
  const send = async (command) => {
    isPaused ||= isPausePoint(JSON.stringify(command.input), command.constructor.name);
    if (isPaused) await (onPause(), resumed);
    return client.send(command);
  };
  return { client: { send }, paused, resume };
}

describe.each([
  ["event-time", EVENT_TIME],
  ["processing-time", {}],
])("in %s", (mode, settings) => {
  test.each([
    ["reads a key", (input, name) => name === "BatchGetItemCommand" && input.includes("key#")],
    ["writes a key", (input, name) => name === "PutItemCommand" && input.includes("key#")],
    ["records its progress", (input, name) => name === "PutItemCommand" && input.includes("partition#")],
  ])(
    "an old batch that is overtaken just before it %s changes nothing that the new functions give",
    (_, isPausePoint) =>
      withDeployment(released, settings, async (deployment) => {
        await deployment.firstHalf();
        await deployment.deliver("failing", 4);
        const old = pausing(deployment.dynamo, isPausePoint);
        deployment.use(released, old.client);
        const oldBatch = deployment.deliver("closing", 6);
        await old.paused;

        deployment.use(current);
        await deployment.deliver("closing", 6);
        old.resume();
        await expect(oldBatch).rejects.toThrow("is stored in format 2");
        await deployment.deliver("ticks", 9);
        for (const hour of [12, 13]) {
          deployment.now = START + hour * HOUR;
          await deployment.timers();
        }
        expect(distinct(deployment.sent)).toEqual(alertsIn(`${mode}.after.jsonl`));
      }),
  );
});

test.each([
  ["was upgraded", () => released],
  ["never held format 1", () => current],
])("going back to the release fails loudly on a table that %s", (_, first) =>
  withDeployment(first(), {}, async (deployment) => {
    await deployment.firstHalf();
    deployment.use(current);
    await deployment.deliver("failing", 4);
    deployment.use(released);
    await expect(deployment.deliver("closing", 6)).rejects.toThrow("this release reads up to 1");
    await expect(deployment.timers()).rejects.toThrow("this release reads up to 1");
  }),
);

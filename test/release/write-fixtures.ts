// Records what the released commit offers and stores. The files never change, so this is run once for each release:
//   node scripts/run.mjs test/release/write-fixtures.ts [a checkout of the release that is already built]
import { execSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createJiti } from "jiti";
import { EVENT_TIME, withDeployment } from "./deployment";
import { continueFolder, packFolder, writeFolder } from "./dev-folder";
import { BATCHES, RELEASE, ROWS } from "./rules";
import { surfaceOf } from "./surface";

const write = (name, content) => writeFileSync(join(__dirname, "../data/release", name), content);
const writeLines = (name, items) => write(name, items.map((item) => `${JSON.stringify(item)}\n`).join(""));

function buildRelease(folder) {
  execSync(`git archive --prefix=release/ ${RELEASE} | tar -x -C "${folder}"`, { stdio: "inherit" });
  execSync("npm ci --no-audit --no-fund", { cwd: join(folder, "release"), stdio: "inherit" });
  return join(folder, "release");
}

async function record(root, scratch) {
  const jiti = createJiti(join(root, "package.json"), { fsCache: false });
  const load = (path) => jiti(join(root, path));
  const cli = join(root, "dist/cli.js");
  write("surface.txt", `${surfaceOf(root, cli, load).join("\n")}\n`);

  const matcher = load("dist/index.js").createMatcher({
    rules: ROWS,
    key: ["user"],
    timeField: "t",
    maxOutOfOrder: "1h",
  });
  const events = Object.values(BATCHES).flat();
  writeLines(
    "matcher.alerts.jsonl",
    events.flatMap((event) => matcher.push(event)),
  );

  const handlers = { ...load("dist/match.js"), ...load("dist/refresh.js"), ...load("dist/timers.js") };
  for (const [mode, settings] of Object.entries({ "event-time": EVENT_TIME, "processing-time": {} })) {
    await withDeployment(handlers, settings, async (deployment) => {
      writeLines(`${mode}.before.jsonl`, await deployment.firstHalf());
      write(`${mode}.table.jsonl`, await deployment.dump());
      writeLines(`${mode}.after.jsonl`, await deployment.secondHalf());
    });
  }

  const folder = join(scratch, "data");
  await writeFolder(cli, folder);
  write("dev.folder.json.gz", packFolder(folder));
  writeLines("dev.after.jsonl", await continueFolder(cli, folder));
}

const scratch = mkdtempSync(join(tmpdir(), "lambda-cep-release-"));
const root = process.argv[2] ? resolve(process.argv[2]) : buildRelease(scratch);
record(root, scratch).finally(() => rmSync(scratch, { recursive: true }));

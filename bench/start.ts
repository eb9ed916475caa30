import { execFile, spawnSync } from "node:child_process";
import { once } from "node:events";
import { statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { environmentOf } from "../lib/lambda/settings";
import { packageMatchBundle } from "./bundle";
import { NO_REAL_AWS, scratchPath } from "./programs";
import { atMost, median, printTable } from "./report";
import { batchesOf, IN_EVENT_TIME, Stack } from "./stack";
import type { Table } from "./table";
import { eventsOf, merchantRules, rowsOf, workloadNamed } from "./workloads";

const STARTS = 9;
const MANY_RULES = 1_000;
const FUNCTION_ENVIRONMENT = { ...environmentOf(IN_EVENT_TIME), ...NO_REAL_AWS };

/** The deployed bundle's size, and its start in new processes. Times are medians of CPU, measured by turns. */
export async function start(): Promise<void> {
  const bundle = packageMatchBundle();
  const starts: Record<"node" | "load" | "few" | "many" | "warmReads", number>[] = [];
  for (let round = 0; round < STARTS; round++) {
    const [few, many] = [await coldStart(bundle, 1), await coldStart(bundle, MANY_RULES)];
    starts.push({
      node: timeProcess(),
      load: timeProcess(bundle),
      few: few.first,
      many: many.first,
      warmReads: many.warmReads,
    });
  }
  const [node, load, few, many] = (["node", "load", "few", "many"] as const).map((name) =>
    median(starts.map((start) => start[name])),
  );
  printTable(
    ["Measure", "Figure", "Target"],
    [
      ["The match bundle, kB", atMost(statSync(bundle).size / 1_000, 1_000), 1_000],
      ["An empty Node start, ms", node, ""],
      ["A start that loads the bundle, ms", load, ""],
      ["The same in empty starts", atMost(load / node, 3), 3],
      ["The first batch with 1 rule, ms", few, ""],
      ["The first batch with 1,000 rules, ms", many, ""],
      ["What the rules add, in empty starts", atMost((many - few) / node, 4), 4],
      [
        "Reads of rules to compile in later batches",
        atMost(Math.max(...starts.map(({ warmReads }) => warmReads)), 0),
        0,
      ],
    ],
  );
}

/** The CPU of a process that loads the file, if one is given, and ends. */
function timeProcess(file?: string): number {
  const script = scratchPath("start.js");
  const load = file === undefined ? "" : `require(${JSON.stringify(file)});`;
  writeFileSync(script, `${load} require("fs").writeSync(1, JSON.stringify(process.cpuUsage()));`);
  const { status, stdout, stderr } = spawnSync(process.execPath, [script], { env: FUNCTION_ENVIRONMENT });
  if (status !== 0) throw new Error(`${file} does not load:\n${stderr}`);
  const { user, system } = JSON.parse(stdout.toString()) as NodeJS.CpuUsage;
  return (user + system) / 1_000;
}

/** The batches are small, so that their time is the start's and not the events'. */
async function coldStart(bundle: string, rules: number): Promise<{ first: number; warmReads: number }> {
  const { table } = await Stack.deploy(rowsOf(merchantRules(rules)), IN_EVENT_TIME);
  const batches = [...batchesOf(eventsOf({ ...workloadNamed("rules-1000"), events: 30 }), 10)];
  const file = scratchPath("batches.json");
  writeFileSync(file, JSON.stringify(batches.map(({ event }) => event)));
  table.snapshotsRead.length = 0;
  const { stdout } = await serving(table, (endpoint) =>
    promisify(execFile)(process.execPath, [join(__dirname, "invoke.js"), bundle, file], {
      env: { ...FUNCTION_ENVIRONMENT, AWS_ENDPOINT_URL: endpoint },
    }),
  );
  const [first] = JSON.parse(stdout.trimEnd().split("\n").at(-1)!) as number[];
  return { first, warmReads: table.snapshotsRead.length - new Set(table.snapshotsRead).size };
}

async function serving<T>(table: Table, work: (endpoint: string) => Promise<T>): Promise<T> {
  const server = createServer((request, response) => {
    void text(request).then(async (body) =>
      response.end(await table.answerRequest(request.headers["x-amz-target"] as string, body)),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return await work(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  } finally {
    server.close();
  }
}

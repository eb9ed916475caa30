import { spawnSync } from "node:child_process";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { eventFileOf } from "./event-file";
import { flinkSpeed } from "./flink";
import { onOneCore, outputOf, scratchPath } from "./programs";
import { atLeast, atMost, printTable, requireSame } from "./report";
import { PASSES, rowsOf, type Speed, workloadNamed } from "./workloads";

const TIMES_FLINK = 2.5;
const MEGABYTES = 300;

/** `lambda-cep run` from its start to its exit, file to file, beside Flink with the events in memory. */
export function run(): void {
  const workload = workloadNamed("takeover");
  const flink = flinkSpeed(workload);
  const rules = scratchPath("rules.json");
  writeFileSync(rules, JSON.stringify(rowsOf(workload.patterns())));
  outputOf([process.execPath, "scripts/build.mjs", scratchPath("dist")]);

  const args = ["run", "--rules", rules, "--events", eventFileOf(workload), "--key", "user", "--time-field", "t"];
  const passes = Array.from({ length: PASSES }, () => timeCommand(args));
  for (const { matches } of passes) requireSame("the matches of `run` and Flink", matches, flink.matches);
  const seconds = Math.min(...passes.map((pass) => pass.seconds));
  const megabytes = Math.max(...passes.map((pass) => pass.megabytes));
  printTable(
    [
      "Workload",
      "Flink, CPU s",
      "`run`, CPU s",
      `Times Flink (target ${TIMES_FLINK})`,
      `Peak MB (target ${MEGABYTES})`,
    ],
    [
      [
        workload.name,
        flink.seconds,
        seconds,
        atLeast(flink.seconds / seconds, TIMES_FLINK),
        atMost(megabytes, MEGABYTES),
      ],
    ],
  );
}

function timeCommand(args: readonly string[]): Speed & { readonly megabytes: number } {
  const [alerts, tellUsage] = [scratchPath("alerts.jsonl"), scratchPath("tell-usage.js")];
  writeFileSync(
    tellUsage,
    `process.on("exit", () => require("fs").writeSync(3, JSON.stringify(process.resourceUsage())));`,
  );
  const [program, ...rest] = onOneCore([process.execPath, "--require", tellUsage, scratchPath("dist/cli.js"), ...args]);
  const file = openSync(alerts, "w");
  const { status, output } = spawnSync(program, rest, { stdio: ["ignore", file, "pipe", "pipe"], encoding: "utf8" });
  closeSync(file);
  if (status !== 0) throw new Error(`lambda-cep run failed:\n${output[2]}`);
  const matches = readFileSync(alerts, "utf8").split('"kind":"match"').length - 1;
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(output[3]!) as NodeJS.ResourceUsage;
  return { matches, seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: (maxRSS * 1_024) / 1e6 };
}

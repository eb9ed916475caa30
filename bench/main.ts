import { cpus } from "node:os";
import { aggregates } from "./aggregates";
import { bill } from "./bill";
import { engine } from "./engine";
import { journal } from "./journal";
import { handler } from "./handler";
import { latency } from "./latency";
import { lists } from "./lists";
import { manyRules } from "./many-rules";
import { over } from "./over";
import { CORE } from "./programs";
import { run } from "./run";
import { start } from "./start";
import { units } from "./units";
import { type Workload, WORKLOADS } from "./workloads";

type Part = (workloads: readonly Workload[]) => void | Promise<void>;

const PARTS: Readonly<Record<string, Part>> = {
  handler,
  engine,
  over,
  aggregates,
  "many-rules": manyRules,
  run,
  latency,
  start,
  lists,
  units,
  bill,
  journal,
};

const USAGE = `Usage: npm run bench -- [PART…] [WORKLOAD…]
Parts: ${Object.keys(PARTS).join(", ")}
Workloads, for handler, engine, latency and units: ${WORKLOADS.map(({ name }) => name).join(", ")}
With none named, all run. The exit code is 1 if a target is missed.`;

async function main(words: readonly string[]): Promise<void> {
  const parts = Object.keys(PARTS).filter((name) => words.includes(name));
  const workloads = WORKLOADS.filter(({ name }) => words.includes(name));
  if (parts.length + workloads.length < new Set(words).size) throw new Error(USAGE);

  const pinning = CORE === undefined ? "; without taskset, no program is held to one core" : "";
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}${pinning}\n`);
  for (const name of parts.length > 0 ? parts : Object.keys(PARTS)) {
    console.log(`npm run bench -- ${name}`);
    await PARTS[name](workloads.length > 0 ? workloads : WORKLOADS);
  }
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 2;
});

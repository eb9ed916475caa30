import { existsSync, writeFileSync } from "node:fs";
import { scratchPath } from "./programs";
import { eventsOf, type Traffic } from "./workloads";

/** The path of the workload's events as JSON lines. */
export function eventFileOf(workload: Traffic & { readonly name: string }): string {
  const path = scratchPath(`${workload.name}.jsonl`);
  if (!existsSync(path))
    writeFileSync(path, Array.from(eventsOf(workload), (event) => `${JSON.stringify(event)}\n`).join(""));
  return path;
}

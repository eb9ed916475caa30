import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";

export const ROOT = resolve(__dirname, "..");

export type Command = readonly [program: string, ...args: string[]];

/** With these, a program that asks for AWS finds a closed port on this machine. */
export const NO_REAL_AWS = {
  AWS_ENDPOINT_URL: "http://127.0.0.1:9",
  AWS_REGION: "us-east-1",
  AWS_ACCESS_KEY_ID: "bench",
  AWS_SECRET_ACCESS_KEY: "bench",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
};

let scratch: string | undefined;

/** A path that is removed when the benchmark ends. What is built there finds the project's packages. */
export function scratchPath(name: string): string {
  if (!scratch) {
    const cache = join(ROOT, "node_modules/.cache");
    mkdirSync(cache, { recursive: true });
    const folder = (scratch = mkdtempSync(join(cache, "bench-")));
    process.on("exit", () => rmSync(folder, { recursive: true }));
  }
  return join(scratch, name);
}

/** Gives the standard output. A failure throws with all that was printed. */
export function outputOf([program, ...args]: Command): string {
  try {
    return execFileSync(program, args, {
      cwd: ROOT,
      env: { ...process.env, ...NO_REAL_AWS },
      encoding: "utf8",
      stdio: "pipe",
    });
  } catch (cause) {
    const { code, stdout, stderr } = cause as { code?: string; stdout?: string; stderr?: string };
    throw new Error(code === "ENOENT" ? `this part needs ${program}` : `${program} failed:\n${stdout}${stderr}`, {
      cause,
    });
  }
}

/** The core that timed programs are held to, with their compiler's and collector's threads. None without `taskset`. */
export const CORE = /(\d+)\s*$/.exec(spawnSync("taskset", ["-cp", String(process.pid)]).stdout?.toString() ?? "")?.[1];

export function onOneCore(command: Command): Command {
  return CORE === undefined ? command : ["taskset", "-c", CORE, ...command];
}

/** Runs a file of this folder in a process of its own, on one core, and gives the JSON that it prints. */
export function resultOf<T>(file: string, args: readonly string[] = [], nodeOptions: readonly string[] = []): T {
  const command: Command = [process.execPath, ...nodeOptions, "scripts/run.mjs", `bench/${file}`, ...args];
  return JSON.parse(outputOf(onOneCore(command))) as T;
}

/** Of the whole process, with its compiler and collector. Unlike the clock, it leaves out other programs' work. */
export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

import { readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { eventFileOf } from "./event-file";
import { onOneCore, outputOf, scratchPath } from "./programs";
import { PASSES, type Speed, type Workload } from "./workloads";

const SOURCES = join(__dirname, "flink");
const LIST_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath";
/**
 * The garbage collector with the most throughput, and a heap so large that it seldom runs. The heap is touched at the
 * start, so that page faults do not count towards Flink's time.
 */
const JAVA_OPTIONS = ["-XX:+UseParallelGC", "-Xms2g", "-Xmx8g", "-XX:+AlwaysPreTouch"];

const measured = new Map<Workload, Speed>();
let classPath: string | undefined;

export function flinkSpeed(workload: Workload): Speed {
  if (!measured.has(workload)) {
    measured.set(workload, runFlink("Speed", workload.name, eventFileOf(workload), String(PASSES)));
  }
  return measured.get(workload)!;
}

/** Runs a class of `flink/` on one core, and gives the JSON that it prints. */
export function runFlink<T>(main: string, ...args: string[]): T {
  classPath ??= compileDriver();
  return JSON.parse(outputOf(onOneCore(["java", ...JAVA_OPTIONS, "-cp", classPath, main, ...args]))) as T;
}

function compileDriver(): string {
  const [list, classes] = [scratchPath("jars.txt"), scratchPath("classes")];
  outputOf([
    "mvn",
    "--batch-mode",
    "--quiet",
    "--file",
    join(SOURCES, "pom.xml"),
    LIST_JARS,
    `-Dmdep.outputFile=${list}`,
  ]);
  const jars = readFileSync(list, "utf8");
  const files = readdirSync(SOURCES).filter((name) => name.endsWith(".java"));
  outputOf(["javac", "-proc:none", "-cp", jars, "-d", classes, ...files.map((name) => join(SOURCES, name))]);
  return classes + delimiter + jars;
}

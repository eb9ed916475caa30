#!/usr/bin/env node
// The `lambda-cep` command. Each subcommand has a file of its name, whose `register` declares its flags and help. Where
// the work needs large libraries, it is in a second file, such as run-history.ts or backfill-session.ts, which is
// imported only when that subcommand runs.
import { Command } from "commander";
import { version } from "../../package.json";
import { register as check } from "./check";
import { register as convert } from "./convert";
import { register as run } from "./run";
import { register as test } from "./test";
import { register as explain } from "./explain";
import { register as diff } from "./diff";
import { register as capture } from "./capture";
import { register as dev } from "./dev";
import { register as studio } from "./studio";
import { register as demo } from "./demo";
import { register as rules } from "./rules";
import { register as lists } from "./lists";
import { register as status } from "./status";
import { register as inspect } from "./inspect";
import { register as tail } from "./tail";
import { register as backfill } from "./backfill";
import { register as replay } from "./replay";
import { register as erase } from "./erase";
import { register as doctor } from "./doctor";
import { register as init } from "./init";
import { refuseRepeatedFlags } from "./repeated-flags";
import { describeFailure, isWriteFailure } from "./write-failure";

// The SDK's notice about old versions of Node concerns deployments, which choose their own runtime.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

const program = new Command("lambda-cep")
  .description("Write, try and operate dynamic CEP rules.")
  .version(version)
  .showHelpAfterError("(add --help for usage)");
for (const register of [
  check,
  convert,
  run,
  test,
  explain,
  diff,
  capture,
  dev,
  studio,
  demo,
  rules,
  lists,
  status,
  inspect,
  tail,
  backfill,
  replay,
  erase,
  doctor,
  init,
])
  register(program);

refuseRepeatedFlags(program);

function report(error: unknown): void {
  console.error(process.env.DEBUG || !(error instanceof Error) ? error : describeFailure(error));
  process.exitCode = 1;
}

process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // A reader such as `head` may leave early.
  if (error.code !== "EPIPE") report(new Error(`cannot write to standard output: ${error.message}`, { cause: error }));
  process.exit();
});

// A full disk or a read-only folder can also fail work that nothing awaits, such as the embedded table's.
process.on("uncaughtException", (error) => {
  if (!isWriteFailure(error)) throw error;
  report(error);
  process.exit();
});

program.parseAsync().catch(report);

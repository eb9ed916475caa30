#!/usr/bin/env node
import { Command } from "commander";
import { version } from "../../package.json";
import { register as check } from "./check";
import { register as convert } from "./convert";
import { register as run } from "./run";
import { register as test } from "./test";
import { register as explain } from "./explain";
import { register as diff } from "./diff";
import { register as dev } from "./dev";
import { register as studio } from "./studio";
import { register as demo } from "./demo";
import { register as rules } from "./rules";
import { register as status } from "./status";
import { register as inspect } from "./inspect";
import { register as init } from "./init";

const program = new Command("lambda-cep")
  .description("Write, try and operate dynamic CEP rules.")
  .version(version)
  .showHelpAfterError("(add --help for usage)");
for (const register of [check, convert, run, test, explain, diff, dev, studio, demo, rules, status, inspect, init])
  register(program);

// A reader such as `head` may leave early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit();
});

program.parseAsync().catch((error: unknown) => {
  console.error(process.env.DEBUG || !(error instanceof Error) ? error : `lambda-cep: ${error.message}`);
  process.exitCode = 1;
});

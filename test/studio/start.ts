import { spawn } from "node:child_process";
import { once } from "node:events";
import { CLI, LOOPBACK_ONLY } from "../support/cli";

/** Starts a command that keeps running, and waits until it has printed `ready`. */
export async function startCli(args, cwd, ready, env = {}) {
  const child = spawn(process.execPath, [CLI, ...args], {
    cwd,
    env: { ...process.env, ...LOOPBACK_ONLY, NO_COLOR: "1", ...env },
  });
  const exited = once(child, "close");
  const running = {
    stdin: child.stdin,
    stdout: "",
    stderr: "",
    async stop() {
      child.kill("SIGINT");
      return (await exited)[0];
    },
  };
  await new Promise((resolve, reject) => {
    for (const name of ["stdout", "stderr"]) {
      child[name].setEncoding("utf8").on("data", (text) => ready.test((running[name] += text)) && resolve());
    }
    exited.then(() => reject(new Error(`${args[0]} ended: ${running.stderr}`)));
  });
  return running;
}

export async function startStudio(args, cwd, env = {}) {
  const port = args.includes("--port") ? [] : ["--port", "0"];
  const studio = await startCli(["studio", ...port, ...args], cwd, /^Studio: .*\n/, env);
  return Object.assign(studio, { url: /http\S+/.exec(studio.stdout)[0] });
}

import { FETCHING } from "./cache";
import { succeed } from "./project";

/** Runs `npm install` in a project. The package must work without install scripts, unless it is built from git. */
export async function npmInstall(folder, ...packages) {
  const scripts = packages.some((name) => name.startsWith("git+")) ? [] : ["--ignore-scripts"];
  const flags = ["--prefer-offline", "--no-audit", "--no-fund", ...scripts];
  await succeed("npm", ["install", ...flags, ...packages], folder, FETCHING);
}

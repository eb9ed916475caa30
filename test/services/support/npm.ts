import { FETCHING } from "./cache";
import { succeed } from "./project";

/** Runs `npm install` in a project, without install scripts: the package must work without them. */
export async function npmInstall(folder, ...packages) {
  const flags = ["--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"];
  await succeed("npm", ["install", ...flags, ...packages], folder, FETCHING);
}

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

const CASES = /\.cases\.ya?ml$/i;
const YAML = /(\.cases)?\.ya?ml$/i;
const DEFAULT_FOLDER = "rules";

/** Throws on a path that leads to no cases: a run that tests nothing must not pass. */
export function findCaseFiles(paths: readonly string[]): string[] {
  const roots = paths.length > 0 ? paths : [existsSync(DEFAULT_FOLDER) ? DEFAULT_FOLDER : "."];
  const files = roots.flatMap(caseFilesAt);
  return [...new Map(files.map((file) => [resolve(file), file])).values()];
}

/** `named` is the file's `rule` field. */
export function testedFileOf(caseFile: string, named: string | undefined): string {
  if (named !== undefined) return resolve(dirname(caseFile), named);
  const beside = ["json", "yaml", "yml"].map((ending) => `${caseFile.replace(YAML, "")}.${ending}`);
  const found = beside.filter((file) => file !== caseFile && existsSync(file));
  if (found.length > 1)
    throw new Error(`both ${found.join(" and ")} could be its rule; remove one, or name one under rule`);
  return found[0] ?? beside[0];
}

function caseFilesAt(path: string): string[] {
  if (!existsSync(path)) throw new Error(`${path}: no such file or folder`);
  if (statSync(path).isDirectory()) {
    const found = caseFilesUnder(path);
    if (found.length === 0) throw new Error(`there are no cases under ${path}: no file's name ends in .cases.yaml`);
    return found;
  }
  // A YAML file that is not named as cases is a rule, unless it has a list of cases.
  if (CASES.test(path) || (YAML.test(path) && /(?:^|[{,]\s*)["']?cases["']?\s*:/m.test(readFileSync(path, "utf8"))))
    return [path];
  const beside = ["yaml", "yml"].map((ending) => `${path.replace(/\.(json|ya?ml)$/i, "")}.cases.${ending}`);
  if (!beside.some(existsSync)) throw new Error(`${path} has no cases: write them in ${beside[0]}`);
  return beside.filter(existsSync);
}

export function caseFilesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => name !== "node_modules" && !name.startsWith("."))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? caseFilesUnder(path) : CASES.test(entry.name) ? [path] : [];
    });
}

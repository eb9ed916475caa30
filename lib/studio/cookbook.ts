import { readdir, readFile } from "node:fs/promises";
import { join, parse } from "node:path";
import type { CaseLists } from "../analysis/cases/case";
import { parseCases } from "../analysis/public";
import { stringifyJson } from "../core/json";
import { formatYaml, shortPattern } from "../rule/yaml/write-short-form";
import type { RuleRow } from "../rule/read-rule";
import { isRulesFileName, parseRulesFile } from "../rule/rules-file";
import { RequestError } from "./request-error";
import type { EventFile, SampleSettings } from "./sample-file";

export interface Recipe {
  readonly name: string;
  readonly description?: string;
  /** In the short form. */
  readonly pattern: string;
  /** The cookbook's file, without its ending. Rules that work together share one, and its examples. */
  readonly file: string;
}

const DAY = 86_400_000;

export async function readRecipes(folder: string): Promise<Recipe[]> {
  const recipes: Recipe[] = [];
  for (const name of (await readdir(folder)).filter(isRulesFileName).sort()) {
    const file = parse(name).name;
    for (const { id, pattern } of parseRulesFile(await readFile(join(folder, name), "utf8"), file)) {
      const short = shortPattern(pattern);
      const description = short.description as string | undefined;
      recipes.push({ name: id, description, pattern: typeof pattern === "string" ? pattern : formatYaml(short), file });
    }
  }
  return recipes;
}

/** The events of a recipe's cases as one history. Whole days lie between two cases, so that they share no run. The lists and rules are those that the cases need. */
export async function recipeEvents(
  folder: string,
  name: string,
): Promise<{ file: EventFile; reading: SampleSettings; lists: CaseLists; rules: RuleRow[] }> {
  const casesFile = `${name}.cases.yaml`;
  if (!(await readdir(folder)).includes(casesFile))
    throw new RequestError(404, `the cookbook has no cases for ${name}`);
  const { cases, key, start, timeField = "time" } = await parseCases(await readFile(join(folder, casesFile), "utf8"));
  const rules = parseRulesFile(await readFile(join(folder, `${name}.yaml`), "utf8"), name);
  const spacing = (Math.ceil(Math.max(...cases.map(({ events }) => events.at(-1)?.at ?? 0)) / DAY) + 2) * DAY;
  const lines = cases.flatMap(({ events }, index) =>
    events.map(({ at, event }) => stringifyJson({ ...event, [timeField]: start + index * spacing + at })),
  );
  return {
    file: { name: `the examples of ${name}`, bytes: Buffer.from(lines.join("\n")) },
    reading: { key: [...key], timeField },
    lists: Object.assign({}, ...cases.map(({ lists }) => lists).reverse()) as CaseLists,
    rules,
  };
}

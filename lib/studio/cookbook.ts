import { readdir, readFile } from "node:fs/promises";
import { join, parse } from "node:path";
import { parseCases } from "../analysis/public";
import { stringifyJson } from "../core/json";
import { canonicalPattern } from "../rule/json/canonical";
import { readRule } from "../rule/read-rule";
import { isRulesFileName, parseRulesFile } from "../rule/rules-file";
import { layOut } from "./model/layout";
import { Refusal } from "./refusal";
import type { EventFile, SampleSettings } from "./sample-file";

export interface Recipe {
  readonly name: string;
  readonly description?: string;
  readonly pattern: string;
}

const DAY = 86_400_000;

/** In the vendor's form, which the builder edits. A draft is one rule without lists, so other recipes are left out. */
export async function readRecipes(folder: string): Promise<Recipe[]> {
  const recipes: Recipe[] = [];
  for (const file of (await readdir(folder)).filter(isRulesFileName).sort()) {
    const [row, ...others] = parseRulesFile(await readFile(join(folder, file), "utf8"), parse(file).name);
    if (others.length > 0 || readRule(row).rule?.lists.length) continue;
    const pattern = canonicalPattern(row.pattern);
    recipes.push({ name: row.id, description: pattern.description, pattern: layOut(JSON.stringify(pattern)) });
  }
  return recipes;
}

/** The events of a recipe's cases as one history. Whole days lie between two cases, so that they share no run. */
export async function recipeEvents(
  folder: string,
  name: string,
): Promise<{ file: EventFile; reading: SampleSettings }> {
  const casesFile = `${name}.cases.yaml`;
  if (!(await readdir(folder)).includes(casesFile)) throw new Refusal(404, `the cookbook has no cases for ${name}`);
  const { cases, key, start, timeField = "time" } = await parseCases(await readFile(join(folder, casesFile), "utf8"));
  const spacing = (Math.ceil(Math.max(...cases.map(({ events }) => events.at(-1)?.at ?? 0)) / DAY) + 2) * DAY;
  const lines = cases.flatMap(({ events }, index) =>
    events.map(({ at, event }) => stringifyJson({ ...event, [timeField]: start + index * spacing + at })),
  );
  return {
    file: { name: `the examples of ${name}`, bytes: Buffer.from(lines.join("\n")) },
    reading: { key: [...key], timeField },
  };
}

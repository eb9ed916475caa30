import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { parseCases } from "../analysis/public";
import { stringifyJson } from "../core/json";
import { Refusal } from "./refusal";
import type { EventFile, Reading } from "./sample-file";
import { descriptionOf } from "./table-view";

export interface Recipe {
  readonly name: string;
  readonly description?: string;
  readonly pattern: string;
}

const DAY = 86_400_000;

export async function readRecipes(folder: string): Promise<Recipe[]> {
  const files = (await readdir(folder)).filter((file) => file.endsWith(".json")).sort();
  return Promise.all(
    files.map(async (file) => {
      const pattern = await readFile(join(folder, file), "utf8");
      return { name: basename(file, ".json"), description: descriptionOf(pattern), pattern };
    }),
  );
}

/** The events of a recipe's cases as one history. Whole days lie between two cases, so that they share no run. */
export async function recipeEvents(folder: string, name: string): Promise<{ file: EventFile; reading: Reading }> {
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

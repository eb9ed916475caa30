import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, parse } from "node:path";
import { RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { isRulesFileName, parseRulesFile } from "../rule/rules-file";

const FOLDER = "rules/initial";

/** The rules that are deployed with the code, from a project's folder or from the function that was packaged from it. */
export function readInitialRows(root: string): RuleRow[] {
  const folder = join(root, FOLDER);
  const files = existsSync(folder) ? readdirSync(folder).filter(isRulesFileName) : [];
  return files.sort().flatMap((file) => {
    try {
      return parseRulesFile(readFileSync(join(folder, file), "utf8"), parse(file).name);
    } catch (error) {
      throw error instanceof RuleError ? new RuleError(error.faults, `${FOLDER}/${file}`) : error;
    }
  });
}

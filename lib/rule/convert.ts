import { canonicalPattern } from "./json/canonical";
import { locateFaults, treesOf } from "./json/locate";
import { Reading } from "./json/place";
import { readPattern } from "./json/read-pattern";
import { type Fault, isError, RuleError } from "./model/fault";
import { isRow } from "./model/row";
import { parseRulesContent } from "./rules-file";
import { formatYaml, shortPattern } from "./yaml/write-short-form";

export interface Conversion {
  readonly text: string;
  /** They name what the result leaves out, such as an unknown field of the vendor's form. */
  readonly warnings: readonly Fault[];
}

/**
 * A rules file with each pattern in the short form (`yaml`) or the vendor's (`json`). Rows keep their other columns.
 * Throws a `RuleError` if a pattern's structure is faulty.
 */
export function convertRulesFile(text: string, to: "yaml" | "json"): Conversion {
  const { content, isYaml } = parseRulesContent(text);
  const trees = treesOf(text);
  const warnings: Fault[] = [];

  function convertPattern(pattern: unknown, index: number): object {
    const reading = new Reading();
    readPattern(pattern, reading, isYaml);
    const faults = trees[index] ? locateFaults(reading.faults, trees[index]) : reading.faults;
    if (faults.some(isError)) throw new RuleError(faults);
    warnings.push(...faults);
    return (to === "yaml" ? shortPattern : canonicalPattern)(pattern as object);
  }

  function convertEntry(entry: unknown, index: number): object {
    if (!isRow(entry)) return convertPattern(entry, index);
    const columns = Object.entries(entry as object).map(([name, value]) =>
      name.toLowerCase() === "pattern"
        ? [name, convertPattern(value, index)]
        : [name, typeof value === "bigint" ? String(value) : value],
    );
    return Object.fromEntries(columns) as object;
  }

  const converted = Array.isArray(content) ? content.map(convertEntry) : convertEntry(content, 0);
  return { text: to === "yaml" ? formatYaml(converted) : `${JSON.stringify(converted, null, 2)}\n`, warnings };
}

import { createColors } from "picocolors";
import { counted } from "../analysis/wording";
import { type Fault, formatFault, isError, printable } from "../rule/model/fault";
import { formatCount } from "../rule/model/limits";
import type { CheckedRule } from "./check-file";

const colors = createColors(process.stdout.isTTY === true && process.stdout.hasColors());

/** What `check` prints for people, from the rules of each file. */
export function formatReport(files: readonly (readonly CheckedRule[])[]): string {
  const sections = files.flatMap((rules) => rules.map((rule) => formatRule(rule, rules.length > 1)));
  const invalid = files.flat().filter(({ valid }) => !valid).length;
  if (sections.length > 1)
    sections.push(
      `${counted(sections.length, "rule")}: ${invalid === 0 ? "all valid" : `${formatCount(invalid)} not valid`}`,
    );
  return sections.join("\n\n");
}

function formatRule(
  { file, id, version, tenant, valid, faults, description }: CheckedRule,
  isOneOfMany: boolean,
): string {
  const name = isOneOfMany ? `${file}, rule ${id} version ${version}${tenant ? ` of ${tenant}` : ""}` : file;
  const errors = faults.filter(isError).length;
  const tally = [counted(errors, "error"), counted(faults.length - errors, "warning")].filter(
    (part) => !part.startsWith("0 "),
  );
  const verdict = [valid ? colors.green("valid") : colors.red("not valid"), ...tally].join(", ");
  const words = description ? description.split("\n").map(printable) : [];
  const body = [...words, ...(description && faults.length > 0 ? [""] : []), ...faults.flatMap(faultLines)];
  return [`${colors.bold(printable(name))}: ${verdict}`, ...body.map((line) => line && `  ${line}`)].join("\n");
}

function faultLines(fault: Fault): string[] {
  return formatFault(fault)
    .replace(fault.severity, isError(fault) ? colors.red : colors.yellow)
    .split("\n");
}

import { createColors } from "picocolors";
import { counted } from "../analysis/wording";
import { type Fault, formatFault, isError, printable } from "../rule/model/fault";
import { formatCount } from "../rule/model/limits";
import type { CheckedRule } from "./check-file";

const colors = createColors(process.stdout.isTTY === true && process.stdout.hasColors());

/** Of more rules than this, only those with faults are shown, the invalid ones first. */
const MOST_RULES = 50;

/** What `check` prints for people, from the rules of each file. */
export function formatReport(files: readonly (readonly CheckedRule[])[], showsAll = false): string {
  const all = files.flatMap((rules) => rules.map((rule) => ({ rule, isOneOfMany: rules.length > 1 })));
  const weight = ({ rule }: (typeof all)[number]): number => (rule.valid ? Math.min(1, rule.faults.length) : 2);
  const shown =
    showsAll || all.length <= MOST_RULES
      ? all
      : all
          .filter(weight)
          .sort((a, b) => weight(b) - weight(a))
          .slice(0, MOST_RULES);
  const sections = shown.map(({ rule, isOneOfMany }) => formatRule(rule, isOneOfMany));
  if (shown.length < all.length) {
    const faulty = all.filter(weight).length - shown.length;
    sections.push(
      `${counted(all.length - shown.length, "rule")} not shown, ${formatCount(faulty)} of them with faults; --all shows every rule`,
    );
  }
  const invalid = files.flat().filter(({ valid }) => !valid).length;
  if (all.length > 1)
    sections.push(
      `${counted(all.length, "rule")}: ${invalid === 0 ? "all valid" : `${formatCount(invalid)} not valid`}`,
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

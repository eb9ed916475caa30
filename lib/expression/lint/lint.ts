import type { Event } from "../../core/event";
import type { CompiledExpression } from "../compile";
import type { Finding } from "../errors";
import { findFixedResults } from "./fixed-results";
import { findMisfits, findUnknownFields } from "./samples";
import { findTruncatedRatios } from "./truncation";
import { findUnquotedTexts } from "./unquoted";

/** What the rule around an expression knows of it. */
export interface Usage {
  /** It gives a value, so it need not be true or false. */
  readonly isValue?: boolean;
  /** The aggregates that are never whole numbers. */
  readonly fractional?: readonly string[];
}

/** In the order of the text. Sample events add unknown fields and wrong types, and settle what is a field. */
export function lintExpression(
  expression: CompiledExpression,
  samples: readonly Event[] = [],
  usage: Usage = {},
): Finding[] {
  const unquoted = findUnquotedTexts(expression.tree, samples);
  const fixed = usage.isValue ? [] : findFixedResults(expression);
  const findings = [...unquoted, ...fixed, ...findTruncatedRatios(expression, samples, usage.fractional ?? [])];
  if (samples.length > 0) {
    const isNew = ({ start }: Finding): boolean => !unquoted.some((finding) => finding.start === start);
    findings.push(...findUnknownFields(expression.tree, samples).filter(isNew));
    findings.push(...findMisfits(expression, samples, usage.isValue ?? false));
  }
  return findings.sort((a, b) => a.start - b.start);
}

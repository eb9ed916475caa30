import type { CompiledExpression } from "../compile";
import type { Event } from "../../core/event";
import type { Finding } from "./finding";
import { findFixedResults } from "./fixed-results";
import { findMisfits, findUnknownFields } from "./samples";
import { findTruncatedRatios } from "./truncation";
import { findUnquotedTexts } from "./unquoted";

/** In the order of the text. Sample events add unknown fields and wrong types, and settle what is a field. */
export function lintExpression(expression: CompiledExpression, samples: readonly Event[] = []): Finding[] {
  const unquoted = findUnquotedTexts(expression.tree, samples);
  const findings = [...unquoted, ...findFixedResults(expression), ...findTruncatedRatios(expression, samples)];
  if (samples.length > 0) {
    const isNew = ({ start }: Finding): boolean => !unquoted.some((finding) => finding.start === start);
    findings.push(...findUnknownFields(expression.tree, samples).filter(isNew), ...findMisfits(expression, samples));
  }
  return findings.sort((a, b) => a.start - b.start);
}

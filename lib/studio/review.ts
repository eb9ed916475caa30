import type { Event } from "../core/event";
import { checkRule } from "../rule/lint/check";
import { type Fault, isError } from "../rule/model/fault";
import { locateFaults, treesOf } from "../rule/json/locate";
import type { Registry } from "../rule/model/registry";
import type { Content } from "./api";

export interface Review {
  readonly isValid: boolean;
  /** With their lines and columns in the pattern's text. */
  readonly faults: readonly Fault[];
  readonly description: string;
}

/** What is wrong with a draft, and what it means. */
export function review(content: Content, registry: Registry | undefined, samples: readonly Event[]): Review {
  const row = { ...content, id: "draft", version: 1 };
  const alone = checkRule(row, { registry });
  // The samples may be another topic's, so what only they show never keeps a rule from being published.
  const faults =
    alone.rule && samples.length > 0
      ? checkRule(row, { registry, samples }).faults.map((fault): Fault => ({ ...fault, severity: "warning" }))
      : alone.faults;
  const [tree] = treesOf(content.pattern);
  return {
    isValid: !faults.some(isError),
    faults: tree ? locateFaults(faults, tree) : faults,
    description: alone.description,
  };
}

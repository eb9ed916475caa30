export { type Alert, isAlert, type Notice, type Position } from "../../engine/output/alert";
export type { RuleView, RunView, TakenView } from "../../engine/state/inspect";
export type { ConditionFailures } from "./findings";
export { createMatcher, type Matcher, type MatcherStats } from "./matcher";
export type { MatcherOptions } from "./options";

export type { ListEntryInput, ListInput, ListsInput } from "../../catalog/lists/memory-lists";
export { type Alert, isAlert, type Notice, type Position } from "../../engine/output/alert";
export type { AggregateView, RuleView, RunView, TakenView } from "../../engine/state/inspect";
export type { ConditionFailures } from "./findings";
export type { MatcherStats } from "./matcher";
export { createMatcher, type Matcher } from "./source-matcher";
export type { MatcherOptions } from "./options";

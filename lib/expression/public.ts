export { evaluate, EvaluationError, ExpressionError } from "./compile";
export type { ExpressionFunction, ExpressionSource } from "./compile";
export type { Event, History } from "../core/event";
export { parseJson, stringifyJson } from "../core/json";

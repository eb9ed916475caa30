export type { ValueDecoder } from "./decoder";
export type { SourceRecord } from "./record";

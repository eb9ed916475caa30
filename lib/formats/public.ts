export type { ValueDecoder } from "./decoder";
export type { SourceRecord } from "./record";
export type { Sources, SourceSettings } from "./source-settings";

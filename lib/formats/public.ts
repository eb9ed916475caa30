export type { ValueDecoder } from "./decoder";
export type { SourceRecord } from "./source";
export type { Sources, SourceSettings } from "./source-settings";

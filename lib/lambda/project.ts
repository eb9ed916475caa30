import type { ValueDecoder } from "../formats/decoder";
import type { Registry } from "../rule/model/registry";
import type { SinkFactory } from "../connectors/sinks/public";

/** The code that a user adds, by name: the default export of `rules/index.ts`. */
export interface Project extends Registry {
  /** What the `format` setting can name, besides the built-in formats. */
  readonly decoders?: Readonly<Record<string, ValueDecoder>>;
  /** What a destination setting can name, besides the built-in sinks. */
  readonly sinks?: Readonly<Record<string, SinkFactory>>;
}

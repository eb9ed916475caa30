// A seed's items are tiny, so zlib's set-up and the compiling of the same few rules would take much of its time. Neither
// decides anything in the commit protocol. A scenario with `isUnabridged` runs both as they are.
import zlib from "node:zlib";
import { Refresher } from "../../lib/catalog/refresh";
import { RuleCache } from "../../lib/catalog/rule-cache";
import { wrap } from "./wrap";

const CODECS = [
  ["deflateRawSync", "inflateRawSync"],
  ["brotliCompressSync", "brotliDecompressSync"],
  ["gzipSync", "gunzipSync"],
];
const MOST_RULES = 4_000;
const compiled = new Map<string, unknown>();
/** For each number of sources, by the hash of a row. */
const validated: Map<string, unknown>[] = [];

/** Gives the way to undo it. */
export function takeShortcuts() {
  const undos = [
    ...CODECS.flatMap(skipCompression),
    wrap(RuleCache, "compile", compileOnce),
    wrap(Refresher, "plan", validateOnce),
  ];
  return () => undos.forEach((undo) => undo());
}

/** The first byte names the codec, so that bytes which are cut short or given to the wrong one still fail. */
function skipCompression([compress, decompress]: string[], codec: number) {
  const tag = String.fromCharCode(codec);
  return [
    replace(compress, (content) =>
      typeof content === "string" ? Buffer.from(tag + content) : Buffer.concat([Buffer.from(tag), content]),
    ),
    replace(decompress, (bytes) => {
      if (bytes[0] !== codec) throw new Error(`${compress} did not make these bytes`);
      return Buffer.from(bytes.buffer, bytes.byteOffset + 1, bytes.length - 1);
    }),
  ];
}

function replace(name: string, standIn) {
  const original = zlib[name];
  zlib[name] = standIn;
  return () => void (zlib[name] = original);
}

function compileOnce(compile, _cache, entry) {
  const text = JSON.stringify([entry.definition, entry.parsed]);
  if (compiled.size === MOST_RULES) compiled.clear();
  if (!compiled.has(text)) compiled.set(text, compile(entry));
  return compiled.get(text);
}

function validateOnce(plan, refresher, ...args) {
  const known = (validated[refresher.options.sources.length] ??= new Map());
  if (known.size >= MOST_RULES) known.clear();
  refresher.validations = known;
  const result = plan(...args);
  for (const [hash, validation] of refresher.validations) known.set(hash, validation);
  return result;
}

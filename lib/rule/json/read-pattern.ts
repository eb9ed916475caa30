// Reads a pattern into a `Draft`. Each `read-*.ts` file beside this one takes one part: the graph of steps, their edges,
// counts, conditions and times, the options, the aggregates and the alert. Every value travels with its `Place`, so a
// fault says where it was written, and reading goes on after a fault to find the others.
import { type Draft, type DraftChain, nodesOf } from "../model/draft";
import { isShortForm, readShortForm } from "../yaml/read-short-form";
import { looksLikeYaml, parseYaml } from "../yaml/yaml-text";
import { columnFilledBy, cutOffAt, syntaxFault, withoutBom } from "./json-text";
import { locatorOf } from "./locate";
import { VENDOR_NOTATION } from "./read-condition";
import { LIMITS, overLimit } from "../model/limits";
import { isRecord, Place, type Reading } from "./place";
import { readAggregates } from "./read-aggregates";
import { readAlert } from "./read-alert";
import { NODE_FIELDS, readRootGraph } from "./read-graph";
import { OPTION_NAMES, readEventScope, readOptions } from "./read-options";
import type { Skip } from "../model/rule";
import { readRuleWindow } from "./rule-window";
import { checkValidity } from "./validity";

/** The method by which a `Pattern` gives its graph, functions included. A `Pattern` may come from another bundle. */
export const GRAPH: unique symbol = Symbol.for("lambda-cep.graph");

/** An option here gets an error of its own, and so no warning as unknown. */
const ROOT_FIELDS = [
  ...NODE_FIELDS.filter((name) => name !== "graph"),
  "description",
  "$schema",
  "aggregates",
  "alert",
  ...OPTION_NAMES,
];
const SKIP_FIELDS = ["type", "patternName"];
const SKIP_TYPES = ["NO_SKIP", "SKIP_TO_NEXT", "SKIP_PAST_LAST_EVENT", "SKIP_TO_FIRST", "SKIP_TO_LAST"] as const;
const NO_SKIP: Skip = { type: "NO_SKIP" };

/**
 * Reads a pattern of either form and any dialect, from YAML or JSON text, an object or a `Pattern`. It needs no
 * registry, since nothing is compiled. `wasYaml` says that an object came from YAML, where the short form is expected.
 */
export function readPattern(pattern: unknown, reading: Reading, wasYaml = false): Draft | undefined {
  const root = typeof pattern === "string" ? parseText(pattern, reading) : new Place(graphOf(pattern), reading);
  if (!root) return undefined;
  if (!isRecord(root.value)) return root.expected("a pattern: an object with nodes and edges, or with when or steps");
  const draft = isShortForm(root.value, wasYaml || reading.locate !== undefined)
    ? readShortForm(root)
    : readVendorForm(root);
  checkValidity(draft);
  return draft;
}

function readVendorForm(root: Place): Draft {
  for (const name of ["when", "steps"]) root.find(name)?.error(`a rule has either nodes or ${name}, but not both`);
  root.isObject(ROOT_FIELDS);
  for (const name of OPTION_NAMES) if (name !== "keyBy") root.find(name)?.error(`${name} belongs under options`);
  root.find("engine")?.oneOf(["FLINK_CEP_GRAPH"]);
  root.find("type")?.oneOf(["COMPOSITE"]);

  // The root is a node, so it may have a key and a source as any node may.
  for (const name of ["keyBy", "from"]) root.either(name, name, root.at("options"));
  const { keyBy, from } = readEventScope(root);
  const chain = readRootGraph(root);
  const window = readRuleWindow(root, chain);
  const { skip, skipPlace } = readRuleSkip(root, chain);
  return {
    place: root,
    chain,
    window,
    skip,
    skipPlace,
    options: { ...(keyBy && { keyBy }), ...readOptions(root.find("options")) },
    from: from ?? root.at("options").find("from")?.name(),
    aggregates: readAggregates(root.find("aggregates"), VENDOR_NOTATION),
    alert: readAlert(root.find("alert"), VENDOR_NOTATION),
  };
}

export function graphOf(pattern: unknown): unknown {
  const method = (pattern as { [GRAPH]?: () => unknown } | undefined)?.[GRAPH];
  return method ? method.call(pattern) : pattern;
}

function parseText(written: string, reading: Reading): Place | undefined {
  if (written.length > LIMITS.characters) {
    return new Place(written, reading).error(overLimit("characters in the pattern", written.length, LIMITS.characters));
  }
  const text = withoutBom(written);
  if (looksLikeYaml(text)) return parseYamlText(text, reading);
  try {
    return new Place(JSON.parse(text), reading);
  } catch {
    reading.add(syntaxFault(text));
    return undefined;
  }
}

function parseYamlText(text: string, reading: Reading): Place | undefined {
  const whole = new Place(text, reading);
  // Unlike JSON, YAML that has lost its end is often still valid, and then means something else.
  const size = columnFilledBy(text);
  if (size) return whole.error(`${cutOffAt(size)}; if the text is whole, add a comment to change its length`);
  const documents = parseYaml(text);
  if (!Array.isArray(documents)) return void reading.add(documents);
  if (documents.length !== 1) return whole.error(`a pattern is one YAML document, but this has ${documents.length}`);
  reading.locate = locatorOf(documents[0].tree);
  return new Place(documents[0].value, reading);
}

/** The root's strategy counts. The per-node dialect has one on every node instead, of which the last counts. */
function readRuleSkip(root: Place, chain: DraftChain): Pick<Draft, "skip" | "skipPlace"> {
  const last = chain.nodes.at(-1);
  let chosen: Pick<Draft, "skip" | "skipPlace"> = { skip: NO_SKIP };
  for (const node of nodesOf(chain)) {
    const isIgnored = node.group && !node.place.find("graph");
    const place = isIgnored ? undefined : skipPlaceOf(node.place);
    const skip = place && readSkip(place);
    if (skip && node === last) chosen = { skip, skipPlace: place };
  }
  const place = skipPlaceOf(root);
  if (!place) return chosen;
  const skip = readSkip(place);
  if (skip.type !== chosen.skip.type)
    chosen.skipPlace?.warn(`${chosen.skip.type} has no effect here: the root's ${skip.type} counts`);
  return { skip, skipPlace: place };
}

function skipPlaceOf(node: Place): Place | undefined {
  return node.either("afterMatchStrategy", "afterMatchSkipStrategy");
}

function readSkip(place: Place): Skip {
  if (!place.isObject(SKIP_FIELDS)) return NO_SKIP;
  const type = place.find("type")?.oneOf(SKIP_TYPES) ?? "NO_SKIP";
  if (type !== "SKIP_TO_FIRST" && type !== "SKIP_TO_LAST") return { type };
  const step = place.find("patternName")
    ? place.at("patternName").text()
    : place.at("patternName").error(`${type} needs a patternName`);
  return step === undefined ? NO_SKIP : { type, step };
}

import { distance } from "fastest-levenshtein";
import { readEach } from "../lib/lambda/setting";
import type { Source, Sources } from "../lib/formats/source-settings";
import { conflictsOf } from "./conflicts";
import { environmentFaults } from "./functions";
import { knownSources } from "./needs";
import { PARAMETERS, VENDOR_NAMES, type ParameterName, type Parameters } from "./parameters";
import { REQUIREMENTS } from "./requirements";

export interface Deployment {
  /** The stack's name. */
  readonly name: string;
  /** The settings as text, with a placeholder for each that is missing. */
  readonly texts: Readonly<Partial<Record<ParameterName, string>>>;
  /** Always complete, so that a template can be made. Where a setting is wrong, this has its default or placeholder. */
  readonly values: Parameters;
  /** The one topic, or each of the `sources`. */
  readonly sources: readonly (Source & { readonly topic: string; readonly consumerGroup: string })[];
  readonly missing: readonly string[];
  readonly wrong: readonly string[];
}

export interface TargetStack {
  readonly name: string;
  readonly region: string;
}

/** Reads the `params` of `serverless.yml` and the command line. Each fault begins with its setting's name. */
export function readDeployment(params: Readonly<Record<string, unknown>>, stack: TargetStack): Deployment {
  const { texts, faults: misnamed } = textsOf(params);
  const given = readEach(PARAMETERS, (name) => texts[name]);
  const isWrong = (name: string): boolean => !Object.hasOwn(given.values, name);
  const read = (): Parameters => readEach(PARAMETERS, (name) => texts[name]).values;
  for (const name of Object.keys(texts).filter(isWrong)) delete texts[name];
  // Look for conflicts only once every setting is valid: an invalid one has its default, which could seem to conflict.
  const conflicts = given.faults.length === 0 ? conflictsOf(read(), stack) : [];

  const missing: string[] = [];
  const known = read();
  for (const { name, placeholder, why } of REQUIREMENTS) {
    const reason = texts[name] === undefined && why(known);
    if (!reason) continue;
    if (!isWrong(name)) missing.push(`${name}: not set; ${reason}`);
    texts[name] = placeholder(stack.region);
  }
  // A group can serve one mapping only, and CloudFormation makes a new topic's mapping before it deletes the old one.
  const groupOf = (topic?: string): string => `${stack.name}-${topic}`.slice(0, 200);
  if (texts.topic !== undefined) texts.consumerGroup ??= groupOf(texts.topic);
  if (known.sources)
    texts.sources = JSON.stringify(
      withGroups(known.sources, (topic) => (topic === texts.topic && texts.consumerGroup) || groupOf(topic)),
    );
  const values = read();
  const sources = knownSources(values) as Deployment["sources"];
  const wrong = [...misnamed, ...given.faults, ...conflicts, ...environmentFaults(texts)];
  return { name: stack.name, texts, values, sources, missing, wrong };
}

function withGroups(sources: Sources, groupOf: (topic: string) => string): Sources {
  return Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [
      name,
      { consumerGroup: groupOf(source.topic ?? name), ...source },
    ]),
  );
}

function textsOf(params: Readonly<Record<string, unknown>>): { texts: Record<string, string>; faults: string[] } {
  const texts: Record<string, string> = {};
  const faults: string[] = [];
  for (const [name, value] of Object.entries(params)) {
    if (!Object.hasOwn(PARAMETERS, name)) {
      const meant = meantBy(name);
      if (meant) faults.push(`${name}: not a setting; did you mean ${meant}?`);
    } else if (typeof value !== "object" || Array.isArray(value)) {
      if (String(value) !== "") texts[name] = [value].flat().join(name === "destinations" ? " " : ",");
    } else if (name === "sources") {
      texts[name] = JSON.stringify(value);
    } else if (name === "destinations") {
      texts[name] = Object.entries(value!)
        .map((pair) => pair.join("="))
        .join(" ");
    } else {
      faults.push(`${name}: must be text; a value from another stack can come from \${cf:STACK.OUTPUT}`);
    }
  }
  return { texts, faults };
}

/** A project may have `params` of its own, so only a name that looks like a slip for one of ours is a fault. */
function meantBy(name: string): string | undefined {
  if (Object.hasOwn(VENDOR_NAMES, name)) return VENDOR_NAMES[name];
  // Too common a name to be taken for `sources`.
  if (name === "resources") return undefined;
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");
  return Object.keys(PARAMETERS).find((ours) => distance(plain(ours), plain(name)) <= (ours.length > 6 ? 2 : 1));
}

import {
  closingGuards,
  type Draft,
  type DraftChain,
  type DraftNode,
  isGuard,
  nodesOf,
  optionPlace,
  scopedPartsOf,
} from "../model/draft";
import { didYouMean } from "../../core/nearest";
import type { Place } from "./place";

/** Reports what is wrong with a pattern as a whole, though each part is well formed. */
export function checkValidity(draft: Draft): void {
  const { place, chain, window, skip, skipPlace } = draft;
  const nodes = nodesOf(chain);
  const steps = new Map<string, DraftChain>();
  checkChain(chain, place, steps);
  for (const node of nodes) {
    if (node.group) checkChain(node.group, node.place, steps);
    if (isGuard(node)) checkGuard(node);
    if (node.anyOrder) node.group!.nodes.forEach(checkAnyOrderMember);
  }
  checkKeys(draft);
  checkAlertValues(draft);
  if (draft.aggregates.length === 0 && draft.options.warmUp !== undefined)
    optionPlace(draft, "warmUp").error("warmUp waits for the rule's aggregates, but it has none");
  if (!window && !chain.isBroken) {
    const absence = closingGuards(chain).find(({ edge }) => edge === "NOT_FOLLOW");
    absence?.place.error(
      `a rule that ends in ${place.worded("NOT_FOLLOW needs a window", "without needs within")}, which says how long nothing must happen`,
    );
  }
  if ("step" in skip && !steps.has(skip.step) && steps.size > 0) {
    const isGroup = nodes.some(({ name }) => name === skip.step);
    const cause = isGroup
      ? `${skip.step} is a group; name one of its steps`
      : unknownStep(skip.step, [...steps.keys()]);
    skipPlace?.inVendorForm("patternName").error(cause);
  }
}

export function unknownStep(name: string, steps: readonly string[]): string {
  return `no step is named ${name}${didYouMean(name, steps)}`;
}

/** `steps` gathers each step's name, with the chain that it is in. */
function checkChain(chain: DraftChain, owner: Place, steps: Map<string, DraftChain>): void {
  for (const { name, group, place } of chain.nodes) {
    if (group || name === "") continue;
    // Two nodes of one name within a chain were already reported when the chain was read.
    if ((steps.get(name) ?? chain) !== chain)
      place.inVendorForm("name").error(`two nodes are named ${name}; a step's name must be unique in the whole rule`);
    steps.set(name, chain);
  }
  if (!chain.isBroken && chain.nodes.every((node) => node.count.optional || isGuard(node))) {
    const consequence =
      owner.nodeName === undefined
        ? "the rule could match without any event"
        : "make one required, and the group optional";
    (owner.find("graph") ?? owner)
      .inVendorForm("nodes")
      .error(`every step is optional${owner.nodeName === undefined ? ", so" : ";"} ${consequence}`);
  }
}

function checkGuard({ place, edge, count, group }: DraftNode): void {
  if (group) return place.error(`a ${edge} edge must lead to a step, not to a group`);
  const subject = place.worded(`the target of a ${edge} edge`, "an absence");
  if (count.max > 1 || count.until)
    place.inVendorForm("quantifier").error(`${subject} takes no events, so it cannot have a count`);
  if (count.optional) place.inVendorForm("quantifier").error(`${subject} cannot be optional`);
}

function checkAnyOrderMember({ place, edge, count, group }: DraftNode): void {
  if (group) place.error("a member of an any-order group is a single step, not a group");
  else if (edge === "NOT_FOLLOW" || edge === "NOT_NEXT")
    place.error("a member of an any-order group cannot be an absence; put it before or after the group");
  else if (edge !== "SKIP_TILL_NEXT")
    place.error("the members of an any-order group do not follow each other, so this has no contiguity");
  else if (count.optional) place.error("a member of an any-order group cannot be optional; set atLeast on the group");
  else if (count.max > 1 || count.until)
    place.error("a member of an any-order group takes one event, so it cannot repeat");
}

/** The keys of a rule's steps and aggregates must be comparable, since they name one key by different fields. */
function checkKeys(draft: Draft): void {
  const parts = scopedPartsOf(draft);
  const keyed = parts.find(({ keyBy }) => keyBy);
  if (!keyed) return;
  const { length } = draft.options.keyBy ?? keyed.keyBy!;
  const model = draft.options.keyBy ? "the rule" : keyed.name;
  for (const { place, keyBy } of parts) {
    if (!keyBy) {
      place.error(
        `${keyed.name} has a key of its own, so this needs one too; give it a key (by), or give the rule one`,
      );
    } else if (keyBy.length !== length) {
      (place.find("keyBy") ?? place.find("by") ?? place).error(
        `all keys of a rule need the same number of fields, but this has ${keyBy.length} and ${model} has ${length}`,
      );
    }
  }
}

function checkAlertValues({ alert, aggregates }: Draft): void {
  for (const { name } of alert?.values ?? []) {
    if (aggregates.some((aggregate) => aggregate.name === name))
      alert!.place
        .at("values")
        .at(name)
        .error(`the alert's values already hold the aggregate ${name}; choose another name`);
  }
}

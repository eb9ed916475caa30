import { closingGuards, type Draft, type DraftChain, type DraftNode, isGuard, nodesOf } from "../model/draft";
import { didYouMean } from "../../core/nearest";
import type { Place } from "./place";

/** Reports what is wrong with a pattern as a whole, though each part is well formed. */
export function checkValidity({ place, chain, window, skip, skipPlace }: Draft): void {
  const nodes = nodesOf(chain);
  const steps = new Map<string, DraftChain>();
  checkChain(chain, place, steps);
  for (const node of nodes) {
    if (node.group) checkChain(node.group, node.place, steps);
    if (isGuard(node)) checkGuard(node);
  }
  if (!window && !chain.isBroken) {
    const absence = closingGuards(chain).find(({ edge }) => edge === "NOT_FOLLOW");
    absence?.place.error("a rule that ends in NOT_FOLLOW needs a window, which says how long nothing must happen");
  }
  if ("step" in skip && !steps.has(skip.step) && steps.size > 0) {
    const isGroup = nodes.some(({ name }) => name === skip.step);
    const cause = isGroup
      ? `${skip.step} is a group; name one of its steps`
      : unknownStep(skip.step, [...steps.keys()]);
    skipPlace?.at("patternName").error(cause);
  }
}

export function unknownStep(name: string, steps: readonly string[]): string {
  return `no step is named ${name}${didYouMean(name, steps)}`;
}

/** `steps` gathers each step's name, with the chain that it is in. */
function checkChain(chain: DraftChain, owner: Place, steps: Map<string, DraftChain>): void {
  for (const { name, group, place } of chain.nodes) {
    if (group || name === "") continue;
    // Namesakes within one chain were reported with its edges.
    if ((steps.get(name) ?? chain) !== chain)
      place.at("name").error(`two nodes are named ${name}; a step's name must be unique in the whole rule`);
    steps.set(name, chain);
  }
  if (!chain.isBroken && chain.nodes.every((node) => node.count.optional || isGuard(node))) {
    const consequence =
      owner.nodeName === undefined
        ? "the rule could match without any event"
        : "make one required, and the group optional";
    (owner.find("graph") ?? owner)
      .at("nodes")
      .error(`every step is optional${owner.nodeName === undefined ? ", so" : ";"} ${consequence}`);
  }
}

function checkGuard({ place, edge, count, group }: DraftNode): void {
  if (group) return place.error(`a ${edge} edge must lead to a step, not to a group`);
  if (count.max > 1 || count.until)
    place.at("quantifier").error(`the target of a ${edge} edge takes no events, so it cannot have a count`);
  if (count.optional) place.at("quantifier").error(`the target of a ${edge} edge cannot be optional`);
}

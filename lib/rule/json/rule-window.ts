import { type DraftChain, type DraftNode, type DraftWindow, nodesOf } from "../model/draft";
import { durationInWords } from "../../core/duration";
import type { Place } from "./place";
import { readWindow } from "./read-time";

/** The rule's one window: the root's, or the smallest of those that the per-node dialect puts on nodes. */
export function readRuleWindow(root: Place, chain: DraftChain): DraftWindow | undefined {
  const written = root.find("window");
  const own = written && readWindow(written);
  const onNodes = new Map<DraftNode, DraftWindow>();
  collectWindows(chain, false, onNodes);
  if (onNodes.size === 0) return own;

  const windows = [...(own ? [own] : []), ...onNodes.values()];
  const smallest = windows.reduce((least, window) => (window.size < least.size ? window : least));
  for (const window of windows) {
    if (window.type !== smallest.type) {
      window.place.error(`a rule has one type of window, and ${smallest.place.path} is ${smallest.type}`);
    } else if (window.size > smallest.size && window.type === "FIRST_AND_LAST") {
      window.place.warn(
        `this window of ${durationInWords(window.size)} has no effect: as in Flink, the smallest window, ${durationInWords(smallest.size)}, limits the whole rule`,
      );
    }
  }
  if (smallest.type === "PREVIOUS_AND_CURRENT") requireOneGap(chain, (node) => onNodes.get(node) ?? own, smallest);
  return smallest;
}

function collectWindows(chain: DraftChain, inGroup: boolean, found: Map<DraftNode, DraftWindow>): void {
  for (const node of chain.nodes) {
    if (node.group) collectWindows(node.group, true, found);
    const inner = node.group && node.place.find("graph")?.find("window");
    const written = inner ?? node.place.find("window");
    if (!written) continue;

    // Only the per-node dialect's outermost groups pass their window on to the rule.
    if (node.group && (inGroup || inner || !node.place.find("graph"))) {
      written.error("a window on an inner group is not supported; put it on the whole rule");
      continue;
    }
    const window = readWindow(written);
    if (inGroup && node === chain.nodes.at(-1) && window.type === "FIRST_AND_LAST") {
      written.warn("as in Flink, a window on the last step inside a group has no effect; put it on the whole rule");
    } else found.set(node, window);
  }
}

/** On a node, PREVIOUS_AND_CURRENT limits only the wait for that node. A rule has one window, so all must be equal. */
function requireOneGap(
  chain: DraftChain,
  windowOf: (node: DraftNode) => DraftWindow | undefined,
  gap: DraftWindow,
): void {
  const later = nodesOf(chain)
    .filter((node) => !node.group)
    .slice(1);
  const odd = later.find((node) => windowOf(node)?.size !== gap.size);
  if (!odd || chain.isBroken) return;
  gap.place.error(
    `a PREVIOUS_AND_CURRENT window must be the same before every step, and ${odd.name} has ${windowOf(odd) ? "another" : "none"}; put it on the whole rule`,
  );
}

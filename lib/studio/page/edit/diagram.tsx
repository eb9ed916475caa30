import { Fragment, type VNode } from "preact";
import { type DraftChain, type DraftNode, isGuard } from "../../../rule/model/draft";
import { durationInWords } from "../../../core/duration";
import { isError } from "../../../rule/model/fault";
import type { EdgeType } from "../../../rule/model/rule";
import { conditionText } from "../../model/condition";
import { Icon } from "../controls/icon";
import { cardOf, useBuilder } from "./builder-context";
import { countMark, hueOf } from "./marks";

const ARROWS: Record<EdgeType, string> = {
  STRICT: "next",
  SKIP_TILL_NEXT: "later",
  SKIP_TILL_ANY: "any later",
  NOT_FOLLOW: "then no",
  NOT_NEXT: "next is no",
};

export function Diagram(): VNode {
  const { chain, window, options } = useBuilder().draft;
  const limit =
    window && `${window.type === "FIRST_AND_LAST" ? "all" : "each step"} within ${durationInWords(window.size)}`;
  return (
    <figure class="panel diagram" aria-label="Diagram">
      <div class="links">
        <div class="span">
          <Links chain={chain} />
          <figcaption class={limit ? "limited" : undefined}>
            <span>{limit ?? "no time limit"}</span>
          </figcaption>
        </div>
        <Arrow words={options.having ? "if the final check holds" : ""} />
        <span class="outcome">
          <Icon name="done" /> Alert
        </span>
      </div>
    </figure>
  );
}

function Links({ chain }: { chain: DraftChain }): VNode {
  return (
    <div class="links">
      {chain.nodes.map((node, index) => (
        <Fragment key={index}>
          {index > 0 && <Arrow words={ARROWS[node.edge]} />}
          {node.group ? (
            <div class="loop">
              <span>
                {node.name} {notesOn(node)}
              </span>
              <Links chain={node.group} />
            </div>
          ) : (
            <Box node={node} />
          )}
        </Fragment>
      ))}
    </div>
  );
}

function Box({ node }: { node: DraftNode }): VNode {
  const { draft, faultsAt } = useBuilder();
  const hasError = faultsAt(node).some(isError);
  const text = node.condition ? conditionText(node.condition) : node.place.find("condition") ? "…" : "any event";
  return (
    <button
      type="button"
      class="box"
      data-hue={hueOf(draft, node.name)}
      data-open={isGuard(node) || node.count.optional}
      title={text}
      onClick={() => cardOf(node.name)?.querySelector("input")?.focus()}
    >
      <span class="row">
        <strong>{node.name}</strong> {notesOn(node)}
        {hasError && <span class="badge error">Error</span>}
      </span>
      <code>{text}</code>
    </button>
  );
}

function Arrow({ words }: { words: string }): VNode {
  return <span class="arrow">{words}</span>;
}

function notesOn({ count }: DraftNode): string {
  const inRow = count.max > 1 && count.repeat === "STRICT";
  return [countMark(count), inRow && "in a row", count.optional && "optional"].filter(Boolean).join(" ");
}

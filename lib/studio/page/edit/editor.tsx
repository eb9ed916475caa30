import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { type Fault, isError } from "../../../rule/model/fault";
import { MOST_BUILT, type Obstacle as ObstacleKind, obstacleIn, standardize } from "../../model/dialect";
import { openPattern, textOf } from "../../model/document";
import type { Review } from "../../review";
import { JsonEditor } from "../code/json-editor";
import { Empty, Loading } from "../controls/notice";
import { Panel } from "../controls/panel";
import { Prose } from "../controls/prose";
import type { Editing } from "../rules/working-copy";
import type { Answer } from "../use-answer";
import { BuilderContext } from "./builder-context";
import { Chain } from "./chain";
import { Diagram } from "./diagram";
import { FaultList, sortFaults } from "./faults";
import { RuleSettings } from "./rule-settings";

const NO_FAULTS: readonly Fault[] = [];

/** The pattern's text is all the state there is: the builder, the diagram and the reading are made from it. */
export function Editor({ editing, review }: { editing: Editing; review: Answer<Review> }): VNode {
  const { copy, change } = editing;
  const draft = useMemo(() => openPattern(copy.pattern), [copy.pattern]);
  const obstacle = draft ? obstacleIn(draft) : "json";
  const faults = review.result?.faults ?? NO_FAULTS;
  const faultsAt = sortFaults(faults, obstacle ? undefined : draft);
  const edit = (alter: () => void): void => {
    alter();
    const focused = document.activeElement;
    change({ pattern: textOf(draft!) }, focused?.matches("[type=text], [contenteditable]") ? focused : undefined);
  };
  const isValid = review.isCurrent && review.result?.isValid;
  return (
    <BuilderContext.Provider value={draft && { draft, faults, faultsAt, edit }}>
      {(!obstacle || obstacle === "dialect") && <Diagram />}
      <div class="editor">
        <div class="stack">
          {obstacle ? (
            <Obstacle kind={obstacle} onConvert={isValid ? () => edit(() => standardize(draft!)) : undefined} />
          ) : (
            <>
              <Chain graph={draft!} />
              <RuleSettings processFunction={copy.function} onFunction={(name) => change({ function: name })} />
            </>
          )}
        </div>
        <div class="stack beside">
          <Panel title="In plain words">
            {review.error ? (
              <p class="muted">The draft could not be checked.</p>
            ) : review.result ? (
              <Reading review={review.result} homeless={faultsAt(undefined)} />
            ) : (
              <Loading />
            )}
          </Panel>
          <Panel title="JSON" flush>
            <JsonEditor
              text={copy.pattern}
              onChange={(pattern) => change({ pattern }, "json")}
              faults={review.isCurrent ? faults : undefined}
            />
          </Panel>
        </div>
      </div>
    </BuilderContext.Provider>
  );
}

/** Errors stand in for the reading. A warning is listed only if no card shows it. */
function Reading({ review, homeless }: { review: Review; homeless: readonly Fault[] }): VNode {
  return (
    <>
      {review.isValid ? (
        <div class="reading">
          {review.description.split("\n").map((line) => (
            <p class={line.startsWith(" ") ? "step" : undefined} style={{ marginLeft: `${line.search(/\S/) * 0.3}em` }}>
              <Prose text={line.trim()} />
            </p>
          ))}
        </div>
      ) : (
        <p class="muted">The rule can be read once this is put right:</p>
      )}
      <FaultList faults={review.faults.filter((fault) => isError(fault) || homeless.includes(fault))} />
    </>
  );
}

function Obstacle({ kind, onConvert }: { kind: "json" | ObstacleKind; onConvert?: () => void }): VNode {
  if (kind === "size") {
    return (
      <Empty title="This rule is too long for the builder">
        <p>It has over {MOST_BUILT} steps or conditions. Edit its JSON; checks, trials and publishing work as ever.</p>
      </Empty>
    );
  }
  if (kind !== "dialect") {
    return (
      <Empty title={kind === "json" ? "The JSON is not complete" : "The steps do not make one chain"}>
        <p>The builder comes back when the marked place in the JSON is put right, or when you undo the change.</p>
      </Empty>
    );
  }
  return (
    <Empty title="This rule is written in another dialect">
      <p>
        There, part of a step's meaning depends on where it stands. Edit its JSON, or, once it is valid, convert it for
        the builder: it will match the same events.
      </p>
      <button type="button" aria-disabled={!onConvert} onClick={onConvert}>
        Convert to the standard form
      </button>
    </Empty>
  );
}

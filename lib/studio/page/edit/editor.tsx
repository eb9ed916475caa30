/**
 * The Edit tab. The builder edits a `RuleForm` (see model/form.ts), from which the pattern's text is written after each
 * change. An edit of the text drops the form, which is then read from the text again. Both go through the working
 * copy, so they share one undo history.
 */
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { isError } from "../../../rule/model/fault";
import { MOST_BUILT, standardize } from "../../model/dialect";
import { editPattern } from "../../model/document";
import { copyOf } from "../../model/form";
import type { FieldFault } from "../../model/form-faults";
import { withNamesSettled } from "../../model/rename";
import { writeForm } from "../../model/write-form";
import type { Review } from "../../review";
import { Empty, Loading } from "../controls/notice";
import { Panel } from "../controls/panel";
import { Prose } from "../controls/prose";
import type { Editing } from "../rules/working-copy";
import { Aggregates } from "./aggregates";
import { AlertDetails } from "./alert-details";
import { type Builder, BuilderContext, showField } from "./builder-context";
import { Chain } from "./chain";
import { Diagram } from "./diagram";
import { FaultList, type FaultTarget } from "./faults";
import { RuleSettings } from "./rule-settings";
import { RuleText } from "./rule-text";
import type { CheckedForm } from "./use-rule-form";

interface EditorProps {
  readonly editing: Editing;
  readonly checked: CheckedForm;
  /** Where to put the focus, once. */
  readonly target: FaultTarget | undefined;
  readonly onShown: () => void;
}

export function Editor({ editing, checked, target, onShown }: EditorProps): VNode {
  const { copy, change, amend } = editing;
  const { draft, obstacle, entryFaults, ruleFaults, review } = checked;
  // The form in the undo history must never change, so edits are made to a copy.
  const form = useMemo(() => checked.form && copyOf(checked.form), [checked.form]);
  const [position, setPosition] = useState<{ line: number; column: number }>();
  useEffect(() => {
    if (!target) return;
    const { field, line = 1, column = 1 } = target.fault;
    if (target.inText || !field || !showField(field)) setPosition({ line, column });
    onShown();
  }, [target]);

  const builder: Builder | undefined = form && {
    ...{ form, entryFaults, ruleFaults, lists: review.result?.lists ?? [] },
    edit(alter) {
      alter();
      change({ form: copyOf(form), pattern: writeForm(form) }, typingIn());
    },
    settleNames: () => copy.form && amend({ form: withNamesSettled(copy.form) }),
  };
  const isValid = review.isCurrent && review.result?.isValid;
  const convert = (): void => change({ pattern: editPattern(copy.pattern, standardize) });
  return (
    <BuilderContext.Provider value={builder}>
      {builder && <Diagram />}
      <div class="editor">
        <div class="stack">
          {form ? (
            <>
              <Aggregates />
              <Chain steps={form.steps} />
              <RuleSettings
                isUnkeyed={draft?.options.keyBy?.length === 0}
                processFunction={copy.function}
                onFunction={(name) => change({ function: name }, typingIn())}
              />
              <AlertDetails />
            </>
          ) : (
            <NoBuilder kind={obstacle} onConvert={isValid ? convert : undefined} />
          )}
        </div>
        <div class="stack beside">
          <Panel title="In plain words">
            {review.error ? (
              <p class="muted">The draft could not be checked.</p>
            ) : review.result ? (
              <PlainWords review={review.result} />
            ) : (
              <Loading />
            )}
          </Panel>
          <RuleText
            text={copy.pattern}
            position={position}
            isOnlyEditor={!form}
            faults={review.isCurrent ? ruleFaults : undefined}
            onChange={(pattern) => change({ pattern, form: undefined }, typingIn())}
          />
        </div>
      </div>
    </BuilderContext.Provider>
  );
}

/** The field that is being typed in. Its keystrokes are undone together. */
function typingIn(): Element | undefined {
  const focused = document.activeElement;
  return focused?.matches("[type=text], [contenteditable]") ? focused : undefined;
}

/** Errors stand in for the reading. A warning is listed only if no card shows it. */
function PlainWords({ review }: { review: Review }): VNode {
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
      <FaultList faults={review.faults.filter((fault: FieldFault) => isError(fault) || !fault.field)} />
    </>
  );
}

function NoBuilder({ kind, onConvert }: { kind: CheckedForm["obstacle"]; onConvert?: () => void }): VNode {
  if (kind === "size") {
    return (
      <Empty title="This rule is too long for the builder">
        <p>It has over {MOST_BUILT} steps or conditions. Edit its text; checks, trials and publishing work as ever.</p>
      </Empty>
    );
  }
  if (kind !== "dialect") {
    return (
      <Empty title={kind === "syntax" ? "The rule's text cannot be read" : "The steps cannot all be read"}>
        <p>The builder comes back when the marked place in the text is put right, or when you undo the change.</p>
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

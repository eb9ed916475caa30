import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { canonicalPattern } from "../../../rule/json/canonical";
import type { Fault } from "../../../rule/model/fault";
import { formatYaml, shortPattern } from "../../../rule/yaml/write-short-form";
import { isYaml } from "../../model/document";
import { valueOr } from "../../model/entries";
import { layOut } from "../../model/layout";
import type { TextPosition } from "../../../rule/json/locate";
import { PatternEditor } from "../code/pattern-editor";
import { Segments } from "../controls/fields";
import { Panel } from "../controls/panel";
import { focusSoon } from "./builder-context";

interface RuleTextProps {
  readonly text: string;
  /** Each new one moves the cursor there. */
  readonly position: TextPosition | undefined;
  /** The builder cannot edit the rule, so its own text must be in view. */
  readonly isOnlyEditor: boolean;
  readonly faults: readonly Fault[] | undefined;
  readonly onChange: (text: string) => void;
}

const VIEWS = { yaml: "Short form", json: "JSON" };

/** The rule as text. Only the form that it is written in can be edited; the other view is a translation. */
export function RuleText({ text, position, isOnlyEditor, faults, onChange }: RuleTextProps): VNode {
  const own = isYaml(text) || !/^\s*[{[]/.test(text) ? "yaml" : "json";
  const other = own === "yaml" ? "json" : "yaml";
  const [choice, choose] = useState<"own" | "translation">();
  useLayoutEffect(() => position && choose("own"), [position]);
  const isWanted = choice ? choice === "translation" : own === "json" && !isOnlyEditor;
  const translation = useMemo(() => (isWanted ? translate(text, other) : undefined), [text, isWanted]);
  // The builder passes through rules that have no translation, and the view must not jump at each.
  const last = useRef<{ view: string; text: string } | undefined>(undefined);
  if (translation !== undefined) last.current = { view: other, text: translation };
  const shown = last.current?.view === other ? last.current.text : undefined;
  const isTranslated = isWanted && (shown !== undefined || choice !== undefined);

  const editOwn = (next?: string): void => {
    choose("own");
    if (next !== undefined) onChange(next);
    focusSoon(() => document.querySelector(".beside [contenteditable=true]"));
  };
  const type = (next: string): void => {
    choose("own");
    onChange(next);
  };
  const views = (
    <Segments
      label="Show as"
      options={VIEWS}
      value={isTranslated ? other : own}
      onChange={(view) => choose(view === own ? "own" : "translation")}
    />
  );
  return (
    <Panel title="Text" aside={views} flush>
      {isTranslated ? (
        <>
          <p class="translation-note">
            {translation === undefined
              ? "This translation is out of date until the rule's errors are put right."
              : `This is a translation. The rule is kept ${own === "json" ? "as JSON" : "in the short form"}.`}{" "}
            <button type="button" class="link" onClick={() => editOwn()}>
              Edit the {own === "json" ? "JSON" : "short form"}
            </button>
            {translation !== undefined && (
              <>
                {" · "}
                <button type="button" class="link" onClick={() => editOwn(translation)}>
                  Keep it in this form, without {own === "json" ? "unknown fields" : "comments"}
                </button>
              </>
            )}
          </p>
          <PatternEditor key="translation" label="Translation" text={shown ?? ""} />
        </>
      ) : (
        <PatternEditor
          key="own"
          label={`Pattern ${own.toUpperCase()}`}
          onChange={type}
          {...{ text, faults, position }}
        />
      )}
    </Panel>
  );
}

function translate(text: string, to: keyof typeof VIEWS): string | undefined {
  const write = (): string =>
    to === "yaml" ? formatYaml(shortPattern(text)) : layOut(JSON.stringify(canonicalPattern(text)));
  return valueOr(write, undefined);
}

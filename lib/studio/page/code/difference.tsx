import { unifiedMergeView } from "@codemirror/merge";
import type { Extension } from "@codemirror/state";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { layOut } from "../../model/layout";
import type { Version } from "../../table-view";
import { Segments } from "../controls/fields";
import { CodeEditor } from "./code-editor";
import { PATTERN_COLOURS } from "./pattern-editor";

export type ComparedVersion = Pick<Version, "pattern" | "function" | "reading"> & { readonly enabled?: boolean };

const FORMS = { words: "Plain words", text: "Text" };

/** What changes from one version of a rule to another. Without `before`, it shows the one. */
export function Difference({
  caption,
  before,
  after,
}: {
  caption: string;
  before?: ComparedVersion;
  after: ComparedVersion;
}): VNode {
  const [chosen, choose] = useState<keyof typeof FORMS>();
  const wordsTell =
    after.reading !== "" && before?.reading !== "" && (!before || textOf(before, "words") !== textOf(after, "words"));
  const form = chosen ?? (wordsTell ? "words" : "text");
  const [original, text] = [textOf(before ?? after, form), textOf(after, form)];
  const collapseUnchanged = form === "text" && original !== text ? { margin: 3, minSize: 6 } : undefined;
  const extensions = (): Extension => [
    form === "text" ? PATTERN_COLOURS : [],
    unifiedMergeView({ original, mergeControls: false, collapseUnchanged }),
  ];
  return (
    <div class="difference" data-form={form}>
      <header>
        <span>
          {caption}
          {before && original === text && ": no difference"}
        </span>
        <Segments label="Show as" options={FORMS} value={form} onChange={choose} />
      </header>
      <CodeEditor key={JSON.stringify([original, text])} label={caption} {...{ text, extensions }} />
    </div>
  );
}

function textOf({ pattern, reading, enabled, function: name }: ComparedVersion, form: keyof typeof FORMS): string {
  const body = form === "text" ? layOut(pattern) : reading || "It is not valid, and has no reading.";
  return [enabled === false && "The rule is switched off.", body, name && `Its process function is ${name}.`]
    .filter(Boolean)
    .join("\n");
}

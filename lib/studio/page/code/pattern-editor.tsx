import { StreamLanguage } from "@codemirror/language";
import { type Diagnostic, lintGutter } from "@codemirror/lint";
import type { Extension, Text } from "@codemirror/state";
import { type EditorView, lineNumbers } from "@codemirror/view";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { TextPosition } from "../../../rule/json/locate";
import type { Fault } from "../../../rule/model/fault";
import { CodeEditor, offsetOf } from "./code-editor";
import { useCompletion } from "./use-completion";

interface PatternProps {
  readonly label: string;
  readonly text: string;
  readonly onChange?: (text: string) => void;
  /** None while this text is still being checked. */
  readonly faults?: readonly Fault[];
  readonly position?: TextPosition;
}

/** The line so far ends inside an expression: in JSON, in a field of the short form, or in a step of one line. */
const IN_EXPRESSION =
  /"expression"\s*:\s*"(?:[^"\\]|\\.)*$|\b(?:when|where|without|notNext|until|having):\s(?:"[^"]*|[^",}]*)$|^\s*- [^:{]+:\s[^{]*$/;
/** Only colours, for YAML and JSON alike, since a paste may turn the one into the other. */
const TOKENS: [RegExp, string | null][] = [
  [/^(?:"(?:[^"\\]|\\.)*"(?=\s*:)|[\p{L}_$][\p{L}\w-]*(?=:(?:\s|$)))/u, "propertyName"],
  [/^(?:"(?:[^"\\]|\\.)*"|'[^']*')/, "string"],
  [/^\d[\w.+]*/, "number"],
  [/^(?:true|false|null)\b/, "bool"],
  [/^[{}[\],]/, "punctuation"],
  [/^(?:\w+|[^])/, null],
];
export const PATTERN_COLOURS = StreamLanguage.define({
  token(stream) {
    const startsWord = stream.sol() || stream.string[stream.pos - 1] === " ";
    return startsWord && stream.match(/^#.*/) ? "comment" : TOKENS.find(([pattern]) => stream.match(pattern))![1];
  },
});

/** A pattern's text, in YAML or JSON, with its faults marked. */
export function PatternEditor({ faults, ...props }: PatternProps): VNode {
  const isAviator = /"nodes"|^language: aviator/m.test(props.text);
  const completion = useCompletion(IN_EXPRESSION, { language: isAviator ? "AVIATOR" : "GROOVY", aggregates: [] });
  const diagnose = useMemo(
    () => faults && (({ state }: EditorView) => faults.map((fault) => markOf(fault, state.doc))),
    [faults],
  );
  const extensions = (): Extension => [PATTERN_COLOURS, lintGutter(), lineNumbers(), completion()];
  return <CodeEditor {...props} {...{ extensions, diagnose }} />;
}

/** In JSON a fault's position is that of the whole value; in YAML, that of the faulty part. */
function markOf({ severity, message, line = 1, column = 1, excerpt }: Fault, text: Text): Diagnostic {
  const from = offsetOf({ line, column }, text);
  const rest = text.sliceString(from, text.lineAt(from).to);
  if (excerpt && rest.startsWith(JSON.stringify(excerpt.text))) {
    const within = (at: number): number => from + JSON.stringify(excerpt.text.slice(0, at)).length - 1;
    return { severity, message, from: within(excerpt.start), to: within(excerpt.end) };
  }
  const part = excerpt?.text.slice(excerpt.start, excerpt.end);
  return { severity, message, from, to: from + (part && rest.startsWith(part) ? part : rest).length };
}

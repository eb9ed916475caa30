import { StreamLanguage } from "@codemirror/language";
import { type EditorView, placeholder } from "@codemirror/view";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Fault } from "../../../rule/model/fault";
import { CodeEditor } from "./code-editor";
import { useCompletion, type Vocabulary } from "./use-completion";

interface ExpressionProps extends Vocabulary {
  readonly label: string;
  readonly text: string;
  readonly example: string;
  readonly onChange: (text: string) => void;
  /** Of the whole rule. Those that quote this expression are marked. */
  readonly faults: readonly Fault[];
}

/** Only colours, for what Aviator and Groovy have in common. */
const TOKENS: [RegExp, string][] = [
  [/'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?/, "string"],
  [/\d[\w.]*/, "number"],
  [/(?:true|false|nil|null)\b/, "bool"],
  [/[A-Za-z_][\w.]*(?=\()/, "propertyName"],
  [/\w+|[^]/, "variableName"],
].map(([pattern, name]) => [new RegExp(`^(?:${(pattern as RegExp).source})`), name as string]);
const LANGUAGE = StreamLanguage.define({ token: (stream) => TOKENS.find(([pattern]) => stream.match(pattern))![1] });

export function ExpressionEditor({ label, text, example, onChange, faults, ...vocabulary }: ExpressionProps): VNode {
  const completion = useCompletion(/^/, vocabulary);
  const diagnose = useMemo(
    () =>
      ({ state: { doc } }: EditorView) =>
        faults.flatMap(({ severity, message, excerpt }) =>
          excerpt?.text === text
            ? { severity, message, from: Math.min(excerpt.start, doc.length), to: Math.min(excerpt.end, doc.length) }
            : [],
        ),
    [faults],
  );
  return (
    <div class="expression">
      <CodeEditor
        {...{ label, text, onChange, diagnose }}
        extensions={() => [LANGUAGE, placeholder(example), completion()]}
      />
    </div>
  );
}

import { json } from "@codemirror/lang-json";
import { ensureSyntaxTree, indentOnInput } from "@codemirror/language";
import { type Diagnostic, lintGutter } from "@codemirror/lint";
import type { EditorState, Extension } from "@codemirror/state";
import { type EditorView, lineNumbers } from "@codemirror/view";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Fault } from "../../../rule/model/fault";
import { CodeEditor } from "./code-editor";
import { useCompletion } from "./use-completion";

interface JsonProps {
  readonly text: string;
  readonly onChange: (text: string) => void;
  /** None while this text is still being checked. */
  readonly faults?: readonly Fault[];
}

const IN_EXPRESSION = /"expression"\s*:\s*"(?:[^"\\]|\\.)*$/;

export function JsonEditor({ text, onChange, faults }: JsonProps): VNode {
  const completion = useCompletion(IN_EXPRESSION);
  const diagnose = useMemo(
    () => faults && (({ state }: EditorView) => faults.map((fault) => markOf(fault, state))),
    [faults],
  );
  const extensions = (): Extension => [json(), lintGutter(), lineNumbers(), indentOnInput(), completion()];
  return <CodeEditor label="Pattern JSON" {...{ text, onChange, extensions, diagnose }} />;
}

function markOf({ severity, message, line = 1, column = 1, excerpt }: Fault, state: EditorState): Diagnostic {
  const row = state.doc.line(Math.min(line, state.doc.lines));
  const from = Math.min(row.from + column - 1, row.to);
  if (excerpt && state.sliceDoc(from, row.to).startsWith(JSON.stringify(excerpt.text))) {
    const offsetOf = (at: number): number => from + JSON.stringify(excerpt.text.slice(0, at)).length - 1;
    return { severity, message, from: offsetOf(excerpt.start), to: offsetOf(excerpt.end) };
  }
  const node = ensureSyntaxTree(state, row.to)?.resolveInner(from, 1);
  const value = node?.name === "{" || node?.name === "[" ? node.parent : node;
  return { severity, message, from, to: Math.max(from, Math.min(value?.to ?? row.to, row.to)) };
}

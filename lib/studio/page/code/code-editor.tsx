import { defaultKeymap } from "@codemirror/commands";
import { bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { type Extension, type Text, Transaction } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { TextPosition } from "../../../rule/json/locate";

interface CodeProps {
  readonly label: string;
  readonly text: string;
  /** Without it the text is only shown. */
  readonly onChange?: (text: string) => void;
  /** Taken once, when the editor appears. */
  readonly extensions: () => Extension;
  /** The faults of this very text. Without them the earlier marks stay, and move with the text. */
  readonly diagnose?: (view: EditorView) => Diagnostic[];
  /** Each new one moves the cursor there, and takes the focus. */
  readonly position?: TextPosition;
}

const NONCE = document.querySelector<HTMLElement>("[nonce]")?.nonce ?? "";
/** An editor that appears again must not take the focus for a position that it has already shown. */
const SHOWN = new WeakSet<TextPosition>();

export function offsetOf({ line, column }: TextPosition, text: Text): number {
  const row = text.line(Math.min(line, text.lines));
  return Math.min(row.from + column - 1, row.to);
}

export function CodeEditor({ label, text, onChange, extensions, diagnose, position }: CodeProps): VNode {
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView | undefined>(undefined);
  const latest = useRef({ label, onChange });
  latest.current = { label, onChange };

  useLayoutEffect(() => {
    view.current = new EditorView({
      parent: parent.current!,
      doc: text,
      extensions: [
        extensions(),
        // Tab is left to move the focus. Undo is the page's, which has one history for the builder and the text.
        onChange ? [keymap.of(defaultKeymap), bracketMatching()] : [],
        syntaxHighlighting(classHighlighter),
        EditorView.editable.of(onChange !== undefined),
        EditorView.lineWrapping,
        EditorView.cspNonce.of(NONCE),
        EditorView.contentAttributes.of(() => ({ "aria-label": latest.current.label, tabindex: "0" })),
        EditorView.updateListener.of(({ docChanged, transactions, state }) => {
          const isTyped = docChanged && !transactions.some((change) => change.annotation(Transaction.remote));
          if (isTyped) latest.current.onChange?.(state.doc.toString());
        }),
      ],
    });
    return () => view.current!.destroy();
  }, []);

  useLayoutEffect(() => {
    const { state } = view.current!;
    const wanted = state.toText(text);
    if (wanted.eq(state.doc)) return;
    const annotations = Transaction.remote.of(true);
    const changes = changeBetween(state.doc, wanted);
    const selection = view.current!.hasFocus
      ? { anchor: changes.from + state.toText(changes.insert).length }
      : undefined;
    view.current!.dispatch({ changes, selection, annotations });
    reveal(view.current!, changes.from);
  }, [text]);

  useLayoutEffect(() => {
    if (diagnose) view.current!.dispatch(setDiagnostics(view.current!.state, diagnose(view.current!)));
  }, [diagnose]);

  useLayoutEffect(() => {
    if (!position || SHOWN.has(position)) return;
    SHOWN.add(position);
    view.current!.dispatch({
      selection: { anchor: offsetOf(position, view.current!.state.doc) },
      scrollIntoView: true,
    });
    view.current!.focus();
  }, [position]);

  return <div class="code" ref={parent} />;
}

/** The editor's own way would scroll the page too, away from the field in which the change was made. */
function reveal(view: EditorView, position: number): void {
  const { scrollTop, clientHeight } = view.scrollDOM;
  const { top, bottom } = view.lineBlockAt(position);
  if (top < scrollTop || bottom > scrollTop + clientHeight) view.scrollDOM.scrollTop = top - clientHeight / 3;
}

/** Only the part that differs, so that the cursor and the scroll position stay. */
function changeBetween(before: Text, after: Text): { from: number; to: number; insert: string } {
  const [a, b] = [before.toString(), after.toString()];
  let [head, tail] = [0, 0];
  while (head < Math.min(a.length, b.length) && a[head] === b[head]) head++;
  while (head + tail < Math.min(a.length, b.length) && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return { from: head, to: a.length - tail, insert: b.slice(head, b.length - tail) };
}

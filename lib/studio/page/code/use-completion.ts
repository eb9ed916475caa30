import {
  autocompletion,
  type Completion,
  type CompletionContext,
  type CompletionResult,
} from "@codemirror/autocomplete";
import type { Extension } from "@codemirror/state";
import { useRef } from "preact/hooks";
import type { LanguageName } from "../../../rule/model/draft";
import { referenceTo } from "../../model/clauses";
import { type Session, useSession } from "../session";

/** What an expression is written in, and the names that it can use besides fields and functions. */
export interface Vocabulary {
  readonly language: LanguageName;
  readonly aggregates: readonly string[];
}

/** Completes names, at those places whose line so far `applies`. */
export function useCompletion(applies: RegExp, vocabulary: Vocabulary): () => Extension {
  // The editor keeps its extensions, and the sample may change under it.
  const session = useRef<(Session & Vocabulary) | undefined>(undefined);
  session.current = { ...useSession(), ...vocabulary };

  function complete(context: CompletionContext): CompletionResult | null {
    const word = context.matchBefore(/[\p{L}\p{N}_.]*/u)!;
    const before = context.state.sliceDoc(context.state.doc.lineAt(context.pos).from, word.from);
    const isInText = before.replace(/\\./g, "").split("'").length % 2 === 0;
    if (isInText || !applies.test(before) || !(context.explicit || /^[\p{L}_]/u.test(word.text))) return null;
    return { from: word.from, options: optionsOf(session.current!) };
  }
  return () => autocompletion({ override: [complete], icons: false });
}

function optionsOf({ sample, expressionFunctions, language, aggregates }: Session & Vocabulary): Completion[] {
  return [
    ...aggregates.map((label) => ({ label, detail: "aggregate", boost: 2 })),
    ...sample.fields.map(({ path, type }) => ({
      label: path.join("."),
      apply: referenceTo(path, language),
      detail: type,
      boost: 1,
    })),
    ...expressionFunctions.map((label) => ({ label, apply: `${label}(`, detail: "function" })),
  ];
}

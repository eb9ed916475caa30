import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Draft } from "../../../rule/model/draft";
import type { Fault } from "../../../rule/model/fault";

import type { Home } from "./faults";

export interface Builder {
  readonly draft: Draft;
  /** Of the text that was checked last. */
  readonly faults: readonly Fault[];
  faultsAt(home: Home): readonly Fault[];
  /** `change` alters the JSON under the draft, from which the pattern's text is then written. */
  edit(change: () => void): void;
}

export const BuilderContext = createContext<Builder | undefined>(undefined);

export function useBuilder(): Builder {
  return useContext(BuilderContext)!;
}

/** Once the edit is on the screen. */
export function focusSoon(find: () => Element | null | undefined): void {
  setTimeout(() => (find() as HTMLElement | null | undefined)?.focus());
}

export function cardOf(step: string): Element | null {
  return document.querySelector(`[data-step="${CSS.escape(step)}"]`);
}

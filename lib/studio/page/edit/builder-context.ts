import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { RuleForm } from "../../model/form";
import type { FieldFault } from "../../model/form-faults";

export interface Builder {
  /** A copy that only `edit` may change. */
  readonly form: RuleForm;
  /** What is wrong with the form's entries. Each shows at its field. */
  readonly entryFaults: readonly FieldFault[];
  /** What the check found in the text that it saw last. Each shows on its card. */
  readonly ruleFaults: readonly FieldFault[];
  /** The names of the lists that exist, once the rule uses any. */
  readonly lists: readonly string[];
  /** `change` alters `form`, from which the pattern's text is then written. */
  edit(change: () => void): void;
  /** Carries new names into the expressions that use them. */
  settleNames(): void;
}

export const BuilderContext = createContext<Builder | undefined>(undefined);

export function useBuilder(): Builder {
  return useContext(BuilderContext)!;
}

/** Once the edit is on the screen. */
export function focusSoon(find: () => Element | null | undefined): void {
  setTimeout(() => (find() as HTMLElement | null | undefined)?.focus());
}

export function elementOf(field: string | number): Element | null {
  return document.querySelector(`[data-field="${field}"]`);
}

/** Unfolds and focuses a field, or its card if the field is not shown. Says whether it found either. */
export function showField(field: string): boolean {
  const holder = elementOf(field) ?? elementOf(field.split(".")[0]);
  const within = (selector: string): HTMLElement | null | undefined => holder?.querySelector(selector);
  const control = within("input, [contenteditable=true]") ?? within(".adders button") ?? within("select");
  for (let fold = control?.closest("details"); fold; fold = fold.parentElement!.closest("details")) fold.open = true;
  control?.scrollIntoView({ block: "center" });
  control?.focus({ preventScroll: true });
  return Boolean(control);
}

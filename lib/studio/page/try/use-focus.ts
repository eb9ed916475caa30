import { useState } from "preact/hooks";
import type { Focus } from "../../api";
import { useSession } from "../session";

interface Choice {
  readonly focus: Focus;
  /** The key's fields, and the edition of the files, when it was made. */
  readonly fields: string;
  readonly edition: number;
}

export interface Picking {
  /** None until the reader picks one. One without a key asks for the nearest miss of all keys. */
  readonly focus: Focus | undefined;
  pick(focus: Focus): void;
  /** Another object after each pick, and none for a focus that was only remembered. */
  readonly justPicked: object | undefined;
}

/** By rule. They outlive the Try tab, so that an edit can be checked against the same incident. */
const choices = new Map<string, Choice>();

/** The key or alert that the reader has picked. An alert holds for one set of files, and a key for one definition of keys. */
export function useFocus(rule: string, keyFields: readonly string[]): Picking {
  const { edition } = useSession().sample;
  const fields = keyFields.join();
  const [fresh, setFresh] = useState<Choice>();
  const choice = choices.get(rule);
  const isAlert = choice?.edition === edition && choice.focus.lines !== undefined;
  const focus = isAlert ? choice.focus : choice?.fields === fields ? { key: choice.focus.key } : undefined;
  function pick(picked: Focus): void {
    choices.set(rule, { focus: picked, fields, edition });
    setFresh(choices.get(rule));
  }
  return { focus, pick, justPicked: fresh };
}

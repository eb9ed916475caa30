import type { VNode } from "preact";
import { Notice } from "../controls/notice";
import { linkTo } from "../route";
import { useSession } from "../session";
import { newRuleDrafts } from "./draft-store";
import type { Editing } from "./working-copy";

/** The new rules that this browser holds, for the rule list. */
export function NewDrafts(): VNode {
  return (
    <>
      {newRuleDrafts(useSession().table).map(({ address, copy }) => (
        <Notice key={address} tone="info">
          <p>
            A new rule{copy.id && `, ${copy.id},`} is not published yet.{" "}
            <a href={linkTo("edit", undefined, address)}>Go on editing it</a>
          </p>
        </Notice>
      ))}
    </>
  );
}

/** The drafts of this rule that other tabs have made. */
export function OtherDrafts({ others, switchTo }: Editing): VNode {
  const open = (other: Editing["others"][number]): void => {
    switchTo(other);
    document.querySelector("main")!.focus();
  };
  return (
    <>
      {others.map((other) => (
        <Notice key={other.id} tone="info">
          <p>
            This browser has another draft of this rule, last changed on {new Date(other.savedAt).toLocaleString()}.{" "}
            <button type="button" class="link" onClick={() => open(other)}>
              Open that draft
            </button>
          </p>
        </Notice>
      ))}
    </>
  );
}

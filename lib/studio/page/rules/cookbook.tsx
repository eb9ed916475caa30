import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { nodesOf } from "../../../rule/model/draft";
import type { Recipe } from "../../cookbook";
import { openPattern } from "../../model/document";
import { Dialog } from "../controls/dialog";
import { Failure, Loading } from "../controls/notice";
import { countMark, hueOf } from "../edit/marks";
import { linkTo } from "../route";
import { useSession } from "../session";
import { load, save } from "../storage";
import { useAnswer } from "../use-answer";
import { copyKey, type WorkingCopy } from "./working-copy";

export function Cookbook(): VNode {
  const { table, tenant } = useSession();
  const { result: recipes, error } = useAnswer("cookbook", {});
  const [wanted, setWanted] = useState<Recipe>();
  const start = ({ name, pattern }: Recipe): void => {
    save(copyKey(table), { id: name, tenant, pattern, latest: 0, recipe: name } satisfies WorkingCopy);
    location.hash = linkTo("edit");
  };
  return (
    <div class="stack narrow">
      <div>
        <h1>Cookbook</h1>
        <p class="muted">Pick a rule to start from, then fit its fields and limits to your own events.</p>
      </div>
      <Failure title="The cookbook cannot be read" error={error} />
      {!recipes && !error && <Loading />}
      <div class="recipes">
        {recipes?.map((recipe) => (
          <button
            key={recipe.name}
            type="button"
            class="panel recipe"
            onClick={() => (load(copyKey(table)) ? setWanted : start)(recipe)}
          >
            <strong>{recipe.name}</strong>
            <span class="muted">{recipe.description}</span>
            <Outline pattern={recipe.pattern} />
          </button>
        ))}
      </div>
      {wanted && (
        <Dialog
          title="Replace your new rule?"
          action={`Start from ${wanted.name}`}
          onConfirm={() => start(wanted)}
          onClose={() => setWanted(undefined)}
        >
          <p>You have a new rule that is not published. This takes its place.</p>
        </Dialog>
      )}
    </div>
  );
}

function Outline({ pattern }: { pattern: string }): VNode {
  const draft = openPattern(pattern);
  return (
    <span class="badges">
      {draft &&
        nodesOf(draft.chain).map((node) => (
          <span class="chip" data-hue={hueOf(draft, node.name)}>
            {node.edge.startsWith("NOT") && "no "}
            {node.name} {countMark(node.count)}
          </span>
        ))}
    </span>
  );
}

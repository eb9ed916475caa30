import type { VNode } from "preact";
import { nodesOf } from "../../../rule/model/draft";
import type { Recipe } from "../../cookbook";
import { openPattern } from "../../model/document";
import { Failure, Loading } from "../controls/notice";
import { countMark, hueOf } from "../edit/marks";
import { linkTo } from "../route";
import { useSession } from "../session";
import { useAnswer } from "../use-answer";
import { newId, saveDraft, subjectOf } from "./draft-store";

export function Cookbook(): VNode {
  const { table, tenant } = useSession();
  const { result: recipes, error } = useAnswer("cookbook", {});
  const start = ({ name, pattern, file }: Recipe): void => {
    const address = newId();
    saveDraft(table, newId(), subjectOf(address), { id: name, tenant, pattern, latest: 0, recipe: file });
    location.hash = linkTo("edit", undefined, address);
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
          <button key={recipe.name} type="button" class="panel recipe" onClick={() => start(recipe)}>
            <strong>{recipe.name}</strong>
            <span class="muted">{recipe.description}</span>
            {recipe.file !== recipe.name && <span class="muted">It feeds {recipe.file}.</span>}
            <Outline pattern={recipe.pattern} />
          </button>
        ))}
      </div>
    </div>
  );
}

function Outline({ pattern }: { pattern: string }): VNode {
  const draft = openPattern(pattern);
  return (
    <span class="badges">
      {draft?.aggregates.map(({ name }) => (
        <span class="chip" data-hue="none">
          Σ {name}
        </span>
      ))}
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

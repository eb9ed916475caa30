import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { amount } from "../../../analysis/wording";
import { isError } from "../../../rule/model/fault";
import { openPattern } from "../../model/document";
import type { Review } from "../../review";
import { Failure, Notice } from "../controls/notice";
import { FaultList } from "../edit/faults";
import type { WorkingCopy } from "../rules/working-copy";
import { useSession } from "../session";
import { type Answer, useAnswer } from "../use-answer";
import { EventFile } from "./event-file";
import { Results } from "./results";
import { withoutFlags } from "./setting-names";

interface TryProps {
  readonly copy: WorkingCopy;
  readonly review: Answer<Review>;
  /** Changes with the version that the draft is compared with. */
  readonly live: string;
  readonly editLink: string;
}

/** No rule of the table has it, so a draft without an id is compared with none. */
const UNNAMED = "(new rule)";

export function Try({ copy, review, live, editLink }: TryProps): VNode {
  const { file, error, revision } = useSession().sample;
  const draft = { id: copy.id || UNNAMED, tenant: copy.tenant, pattern: copy.pattern, function: copy.function };
  const pattern = useMemo(() => openPattern(copy.pattern), [copy.pattern]);
  const hasEvents = file && error === undefined;
  const canRun = hasEvents && review.isCurrent && review.result?.isValid;
  const trial = useAnswer("trial", canRun ? draft : undefined, { basis: [revision, live] });
  const hasErrors = review.result?.isValid === false;
  return (
    <>
      <EventFile recipe={copy.recipe} content={{ pattern: copy.pattern, function: copy.function }} />
      {hasErrors && (
        <Notice tone="error" title="The draft cannot be tried yet">
          <FaultList faults={review.result.faults.filter(isError)} />
          <p>
            <a href={editLink}>Go to the editor</a>
          </p>
        </Notice>
      )}
      <Failure title="The trial failed" error={trial.error && withoutFlags(trial.error.message)} />
      {hasEvents && !hasErrors && !review.error && !trial.isCurrent && (
        <label class="panel progress">
          <span>
            Trying the draft: {amount(trial.progress)} of {amount(file.events)} events
          </span>
          <progress value={trial.progress} max={file.events} />
        </label>
      )}
      {canRun && trial.isCurrent && !trial.error && trial.result && (
        <Results key={trial.result.id} report={trial.result} {...{ draft, pattern }} faults={review.result.faults} />
      )}
    </>
  );
}

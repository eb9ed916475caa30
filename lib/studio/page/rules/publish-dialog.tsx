import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isError } from "../../../rule/model/fault";
import type { Name } from "../../api";
import { openPattern } from "../../model/document";
import { patternToPublish } from "../../model/published";
import { Refusal } from "../../refusal";
import type { Version } from "../../table-view";
import { call } from "../call";
import { Difference } from "../code/difference";
import { Dialog } from "../controls/dialog";
import { Checkbox, OptionalField } from "../controls/fields";
import { Failure, Loading, Notice } from "../controls/notice";
import { FaultList } from "../edit/faults";
import { labelOf } from "../route";
import { useAction } from "../use-action";
import { useAnswer } from "../use-answer";
import type { WorkingCopy } from "./working-copy";

interface PublishProps {
  readonly copy: WorkingCopy;
  readonly onPublished: (name: Name, news: string) => Promise<void>;
  readonly onClose: () => void;
}

const ROLES = [
  { shadow: false, name: "Live", meaning: "It takes over within seconds, and its alerts are real." },
  {
    shadow: true,
    name: "Shadow",
    meaning: "It runs beside the live version. Its alerts go only to the shadow destination.",
  },
];

export function PublishDialog({ copy, onPublished, onClose }: PublishProps): VNode {
  const name = { id: copy.id, tenant: copy.tenant };
  const [shadow, setShadow] = useState(() => openPattern(copy.pattern)?.options.shadow === true);
  const content = { pattern: patternToPublish(copy.pattern, shadow), function: copy.function };
  const history = useAnswer("history", name.id === "" ? undefined : name);
  const review = useAnswer("check", content);
  /** The highest version that the author has looked at. The table refuses the insert if it has a higher one. */
  const [seen, setSeen] = useState(copy.latest);
  const [comment, setComment] = useState<string>();
  const action = useAction();

  const { summary, versions = [] } = history.result ?? {};
  const latest = summary?.latest ?? 0;
  const numbered = (number?: number): Version | undefined => versions.find(({ version }) => version === number);
  const [highest, live] = [numbered(latest), numbered(summary?.live)];
  const isRepeat =
    highest?.enabled &&
    !summary!.scheduled.includes(latest) &&
    highest.function === copy.function &&
    patternToPublish(highest.pattern, highest.isShadow) === content.pattern;
  const isReady = history.result && review.isCurrent && review.result?.isValid && seen === latest && !isRepeat;

  async function publish(): Promise<void> {
    try {
      const { version } = await call("publish", { ...name, ...content, shadow, comment, latest: seen });
      await onPublished(name, `Version ${version} is published ${shadow ? "as a shadow" : "live"}.`);
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 409)) throw error;
      await history.refresh();
    }
  }
  return (
    <Dialog
      title={`Publish ${labelOf(name) || "the new rule"}`}
      action={`Publish version ${latest + 1}`}
      disabled={!isReady || action.isBusy}
      onConfirm={() => action.run(publish)}
      onClose={onClose}
    >
      <fieldset class="roles">
        <legend class="unseen">How it runs</legend>
        {ROLES.map((role) => (
          <label key={role.name}>
            <input type="radio" name="role" checked={shadow === role.shadow} onChange={() => setShadow(role.shadow)} />
            <strong>{role.name}</strong> <span class="muted">{role.meaning}</span>
          </label>
        ))}
      </fieldset>
      <OptionalField label="Comment" placeholder="Why it changes" value={comment} onChange={setComment} />
      {name.id === "" && <Failure title="The rule has no id" error="Give it one at the top of the page." />}
      <Failure title="It is not published" error={action.error ?? history.error ?? review.error} />
      {history.result && latest !== copy.latest && (
        <>
          <Notice
            tone="error"
            title={copy.latest === 0 ? "The table has a rule with this id" : "Someone else has published meanwhile"}
          >
            <p>The highest version is now {latest}, which your draft does not build on. Nothing was overwritten.</p>
          </Notice>
          {highest && (
            <Difference
              caption={`${numbered(copy.latest) ? "Their change, to" : "Their"} version ${latest}`}
              before={numbered(copy.latest)}
              after={highest}
            />
          )}
          <Checkbox
            label={`I have seen version ${latest}, and want my draft to take its place`}
            value={seen === latest}
            onChange={(has) => setSeen(has ? latest : copy.latest)}
          />
        </>
      )}
      {isRepeat && (
        <Notice tone="info">
          <p>Version {latest} says the same, so there is nothing to publish.</p>
        </Notice>
      )}
      {!review.result && !review.error && <Loading />}
      {review.result?.isValid === false && (
        <Notice tone="error" title="The draft is not valid">
          <FaultList faults={review.result.faults.filter(isError)} />
        </Notice>
      )}
      {review.result?.isValid && seen === latest && (
        <>
          <Difference
            caption={live ? `From the live version ${live.version} to your draft` : "Your draft"}
            before={live}
            after={{ ...content, reading: review.result.description }}
          />
          <FaultList faults={review.result.faults} />
        </>
      )}
    </Dialog>
  );
}

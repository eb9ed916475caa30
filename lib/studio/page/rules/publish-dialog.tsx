import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isError } from "../../../rule/model/fault";
import type { Name } from "../../api";
import { openPattern } from "../../model/document";
import { patternToPublish } from "../../model/published";
import type { Change } from "../../publishing";
import type { RuleHistory, Version } from "../../table-view";
import { Difference } from "../code/difference";
import { Dialog } from "../controls/dialog";
import { Checkbox, OptionalField } from "../controls/fields";
import { Failure, Loading, Notice } from "../controls/notice";
import { FaultList } from "../edit/faults";
import { labelOf } from "../route";
import { useSession } from "../session";
import { useAnswer } from "../use-answer";
import { signatureOf, withoutPaths } from "./badges";
import { Consequences, InsertionState, type News, nextVersion, useInsertion } from "./insertion";
import type { WorkingCopy } from "./working-copy";

interface PublishProps {
  readonly copy: WorkingCopy;
  readonly onPublished: (name: Name, news: News) => Promise<void>;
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
  const history = useAnswer("history", name.id === "" ? undefined : name, { poll: true });
  const review = useAnswer("check", { ...content, tenant: copy.tenant });
  /** The table as the author has looked at it. If it has changed since, nothing is inserted. */
  const [accepted, accept] = useState<Pick<WorkingCopy, "latest" | "stamp">>();
  const seen = accepted ?? copy;
  const [comment, setComment] = useState<string>();

  const { summary, live } = history.result ?? {};
  const latest = summary?.latest ?? 0;
  const hasSeen = (state: Pick<WorkingCopy, "latest" | "stamp">): boolean =>
    state.latest === latest && (state.stamp === undefined || state.stamp === summary?.stamp);
  const change: Change = { action: "publish", ...content, shadow };
  const isValid = review.isCurrent && review.result?.isValid;
  const preview = useAnswer("preview", history.result && isValid ? { ...name, change } : undefined, {
    basis: summary?.stamp,
  });
  const insertion = useInsertion({
    onClose,
    onConflict: history.refresh,
    onDone: ({ version, inserted }) =>
      onPublished(name, {
        version,
        words: inserted
          ? `Version ${version} is published ${shadow ? "as a shadow" : "live"}.`
          : `Version ${version} says the same, so nothing was inserted.`,
      }),
  });
  const isReady = isValid && preview.isCurrent && !preview.error && preview.result?.inserted && hasSeen(seen);
  const isSettled = !insertion.isBusy && !insertion.isUnknown;
  return (
    <Dialog
      title={`Publish ${labelOf(name) || "the new rule"}`}
      action={`Publish version ${nextVersion(isSettled ? latest : seen.latest)}`}
      disabled={!isReady || !isSettled}
      onConfirm={() => insertion.start(change, { ...name, comment, latest, stamp: summary?.stamp })}
      onClose={insertion.cancel}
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
      <InsertionState insertion={insertion} failure="It is not published" />
      {isSettled && (
        <Failure
          title="It cannot be published"
          error={history.error ?? review.error ?? (preview.error && withoutPaths(preview.error.message))}
        />
      )}
      {isSettled && history.result && !hasSeen(copy) && (
        <>
          <Conflict history={history.result} began={copy.latest} />
          <Checkbox
            label={`I have seen version ${latest}, and want my draft to take its place`}
            value={hasSeen(seen)}
            onChange={(has) => accept(has ? (summary ?? { latest: 0 }) : undefined)}
          />
        </>
      )}
      {isSettled && isValid && <Consequences preview={preview} />}
      {!review.result && !review.error && <Loading />}
      {review.result?.isValid === false && (
        <Notice tone="error" title="The draft is not valid">
          <FaultList faults={review.result.faults.filter(isError)} />
        </Notice>
      )}
      {review.result?.isValid && hasSeen(seen) && (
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

/** How the table has changed since the draft began, when its highest version was `began`. */
function Conflict({
  history: { summary, versions, isLatestOwn },
  began,
}: {
  history: RuleHistory;
  began: number;
}): VNode {
  const { author } = useSession();
  const latest = summary?.latest ?? 0;
  const numbered = (number: number): Version | undefined => versions.find(({ version }) => version === number);
  const [highest, base] = [numbered(latest), latest > began ? numbered(began) : undefined];
  const isOwn = isLatestOwn || (author !== undefined && highest?.author === author);
  const [title, cause] =
    began === 0
      ? ["The table has a rule with this id", `Its highest version is ${latest}.`]
      : latest <= began
        ? [
            "The rule was changed in the table itself",
            "One of its rows was edited or deleted after you began this draft.",
          ]
        : [
            isOwn
              ? `You published version ${latest} after you began this draft`
              : "Someone else has published meanwhile",
            `The highest version is now ${latest}, which your draft does not build on.`,
          ];
  return (
    <>
      <Notice tone={isOwn && latest > began ? "warning" : "error"} title={title}>
        <p>{cause} Nothing was overwritten.</p>
        {highest && latest > began && <p class="muted">{signatureOf(highest)}</p>}
      </Notice>
      {highest && (
        <Difference
          caption={base ? `From version ${began} to version ${latest}` : `Version ${latest}, as it is now`}
          before={base}
          after={highest}
        />
      )}
    </>
  );
}

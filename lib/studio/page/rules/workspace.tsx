import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useState } from "preact/hooks";
import { counted } from "../../../analysis/wording";
import { isError } from "../../../rule/model/fault";
import type { Name } from "../../api";
import { NEW_PATTERN } from "../../model/form";
import { withFields } from "../../model/form-faults";
import { layOut } from "../../model/layout";
import type { Review } from "../../review";
import type { RuleHistory } from "../../table-view";
import { Dialog } from "../controls/dialog";
import { OptionalField, TextField } from "../controls/fields";
import { IconButton } from "../controls/icon";
import { Empty, Failure, Loading, Notice } from "../controls/notice";
import { Editor } from "../edit/editor";
import { type FaultTarget, ShowFaultContext } from "../edit/faults";
import { useRuleForm } from "../edit/use-rule-form";
import { labelOf, linkTo, type Tab, TABS } from "../route";
import { useSession } from "../session";
import { Try } from "../try/try";
import { type Answer, useAnswer } from "../use-answer";
import { StatusBadges } from "./badges";
import { OtherDrafts } from "./draft-notices";
import { hasDraft, newId, subjectOf } from "./draft-store";
import { History } from "./history";
import type { News } from "./insertion";
import { PublishDialog } from "./publish-dialog";
import { type Editing, useUndoKeys, useWorkingCopy, type WorkingCopy } from "./working-copy";

interface WorkspaceProps {
  /** None for a new rule. */
  readonly rule?: Name;
  /** The address of a new rule. */
  readonly draft?: string;
  readonly tab: Tab;
}

const CHECK_DELAY = 120;
/** A new rule moves to its own address when it is published, and this takes the news along. */
let newsInTransit: News | undefined;

/** One rule: its draft, its trial and its versions. */
export function Workspace({ rule, draft, tab }: WorkspaceProps): VNode {
  const { table } = useSession();
  const history = useAnswer("history", rule, { poll: true });
  useEffect(() => {
    if (!rule && !draft) location.replace(linkTo(tab, undefined, newId()));
  });
  if (!rule && !draft) return <Loading />;
  if (rule && !history.result) {
    return history.error ? <Failure title="The rule table cannot be read" error={history.error} /> : <Loading />;
  }
  if (rule && history.result!.versions.length === 0 && !hasDraft(table, rule)) {
    return (
      <Empty title={`The table has no rule ${labelOf(rule)}`}>
        <a class="button" href={linkTo("rules")}>
          See all rules
        </a>
      </Empty>
    );
  }
  return <RulePage {...{ rule, draft, tab, history }} />;
}

function RulePage({ rule, draft, tab, history }: WorkspaceProps & { history: Answer<RuleHistory> }): VNode {
  const { table, tenant, sample } = useSession();
  const { summary, versions = [] } = history.result ?? {};
  const [highest] = versions;
  const pattern = useMemo(() => (highest ? layOut(highest.pattern) : NEW_PATTERN), [highest?.pattern]);
  const base = {
    id: "",
    tenant,
    ...rule,
    pattern,
    function: highest?.function,
    latest: summary?.latest ?? 0,
    stamp: summary?.stamp,
  };
  const editing = useWorkingCopy(table, subjectOf(rule ?? draft!), base);
  const { copy, isEdited } = editing;
  const content = { pattern: copy.pattern, function: copy.function, tenant: copy.tenant };
  const checked = useRuleForm(copy, useAnswer("check", content, { delay: CHECK_DELAY, basis: sample.revision }));
  const { review } = checked;
  const [target, setTarget] = useState<FaultTarget>();
  const [isDiscarding, setDiscarding] = useState(false);
  /** Publish was pressed while an entry had an error. */
  const [isWaiting, setWaiting] = useState(false);
  if (isWaiting && checked.entryFaults.length === 0) setWaiting(false);
  useUndoKeys(editing, tab === "edit");
  const [offered, offer] = useState<WorkingCopy>();
  const [lastNews, setNews] = useState(newsInTransit);
  const news =
    lastNews?.version === base.latest && !summary?.refused.includes(base.latest) ? lastNews.words : undefined;
  // The browser's Back button changes the tab under an open dialog.
  useLayoutEffect(() => () => offer(undefined), [tab]);
  if (rule) newsInTransit = undefined;

  async function published(name: Name, outcome: News): Promise<void> {
    if (!rule) {
      editing.release(offered!);
      newsInTransit = outcome;
      return void (location.hash = linkTo(tab, name));
    }
    await history.refresh();
    editing.release(offered!);
    offer(undefined);
    setNews(outcome);
  }
  function showFault({ fault, inText }: FaultTarget): void {
    // The Publish dialog's faults come from a check of its own, and have no field yet.
    const [placed] = fault.field || !checked.form ? [fault] : withFields([fault], checked.form, checked.draft);
    offer(undefined);
    setTarget({ fault: placed, inText });
    location.hash = linkTo("edit", rule, draft);
  }
  function askToPublish(): void {
    const [fault] = checked.entryFaults;
    if (!fault) return offer(copy);
    setWaiting(true);
    showFault({ fault, inText: false });
  }
  function discard(): void {
    editing.discard();
    setDiscarding(false);
  }
  const isBehind = isEdited && (base.latest !== copy.latest || base.stamp !== (copy.stamp ?? base.stamp));
  return (
    <ShowFaultContext.Provider value={showFault}>
      <div class="stack">
        <div class="heading">
          {rule ? <h1>{labelOf(rule)}</h1> : <Naming {...editing} />}
          {summary && <StatusBadges rule={summary} />}
          {isEdited && <span class="badge warning">Draft</span>}
          <div class="row push">
            <IconButton icon="undo" label="Undo" disabled={!editing.undo} onClick={editing.undo!} />
            <IconButton icon="redo" label="Redo" disabled={!editing.redo} onClick={editing.redo!} />
            <button type="button" aria-disabled={!isEdited} onClick={() => setDiscarding(isEdited)}>
              Discard draft
            </button>
            <button type="button" class="primary" onClick={askToPublish}>
              Publish…
            </button>
          </div>
        </div>
        <nav class="tabs" aria-label="Rule">
          {(Object.keys(TABS) as Tab[]).map((name) => (
            <a key={name} href={linkTo(name, rule, draft)} aria-current={name === tab && "page"}>
              {TABS[name]}
            </a>
          ))}
          {review.result && !review.error && <Verdict {...review.result} />}
        </nav>
        <Failure title="What this page shows may be out of date" error={history.error ?? review.error} />
        {news && (!isEdited || tab === "history") && (
          <Notice tone="done">
            <p>{news}</p>
          </Notice>
        )}
        {tab !== "history" && !isEdited && !news && summary?.live !== undefined && summary.live !== summary.latest && (
          <Notice tone="info">
            <p>
              This is the highest version, {summary.latest}. The live one is version {summary.live}.
            </p>
          </Notice>
        )}
        {isBehind && (
          <Notice tone="warning">
            <p>
              {base.latest > copy.latest
                ? `Version ${base.latest} was published`
                : "A row of this rule was edited or deleted"}{" "}
              after you began this draft. <a href={linkTo("history", rule)}>See what changed</a>
            </p>
          </Notice>
        )}
        <OtherDrafts {...editing} />
        {isWaiting && <Failure title="The rule cannot be published yet" error="Put the marked fields right first." />}
        {tab === "edit" && <Editor {...{ editing, checked, target }} onShown={() => setTarget(undefined)} />}
        {tab === "try" && (
          <Try
            {...{ copy, review }}
            live={`${summary?.live} ${summary?.stamp}`}
            editLink={linkTo("edit", rule, draft)}
          />
        )}
        {tab === "history" && <History {...{ history }} onInserted={setNews} />}
        {offered && <PublishDialog copy={offered} onPublished={published} onClose={() => offer(undefined)} />}
        {isDiscarding && (
          <Dialog title="Discard your draft?" action="Discard" onConfirm={discard} onClose={() => setDiscarding(false)}>
            <p>Your changes are not published. Undo brings them back only until you leave this rule.</p>
          </Dialog>
        )}
      </div>
    </ShowFaultContext.Provider>
  );
}

function Naming({ copy, change }: Editing): VNode {
  const { tenant } = useSession();
  return (
    <>
      <h1>New rule</h1>
      <TextField
        label="Rule id"
        bare
        kind="name"
        placeholder="Its id, as in card-testing"
        value={copy.id}
        onChange={(id) => change({ id: id.trim() }, "id")}
      />
      {!tenant && (
        <OptionalField
          label="Tenant"
          bare
          placeholder="Tenant, if any"
          value={copy.tenant}
          onChange={(name) => change({ tenant: name?.trim() || undefined }, "tenant")}
        />
      )}
    </>
  );
}

function Verdict({ faults }: Review): VNode {
  const errors = faults.filter(isError).length;
  const [tone, words] =
    errors > 0
      ? ["error", counted(errors, "error")]
      : faults.length > 0
        ? ["warning", `Valid, with ${counted(faults.length, "warning")}`]
        : ["done", "Valid"];
  return (
    <span class={`badge push ${tone}`} role="status" aria-label="Verdict">
      {words}
    </span>
  );
}

import type { VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { amount, counted, instant } from "../../../analysis/wording";
import type { ListName } from "../../../catalog/lists/list-source";
import type { ListSummary } from "../../../catalog/lists/list-summary";
import { overLimit } from "../../../core/text";
import type { EntryPage, UploadResult } from "../../lists";
import { call, upload } from "../call";
import { Dialog } from "../controls/dialog";
import { OptionalField, TextField } from "../controls/fields";
import { FileButton } from "../controls/file-button";
import { IconButton } from "../controls/icon";
import { Failure, Loading, Notice } from "../controls/notice";
import { Pager } from "../controls/pager";
import { Panel } from "../controls/panel";
import { labelOf } from "../route";
import { signatureOf } from "../rules/badges";
import { useSession } from "../session";
import { useAction } from "../use-action";
import { useAnswer } from "../use-answer";

type EntryIntent =
  | { readonly kind: "add" }
  | { readonly kind: "remove"; readonly value: string }
  | { readonly kind: "upload"; readonly file: File };

interface EditProps {
  readonly list: ListName;
  onDone(result: UploadResult): Promise<void>;
  onClose(): void;
}

const SEARCH_DELAY = 200;

/** One list's entries, a page at a time. */
export function Entries({ summary, onChanged }: { summary: ListSummary; onChanged(): Promise<void> }): VNode {
  const list = { name: summary.name, tenant: summary.tenant };
  /** `ends` has the last value of each page before this one. */
  const [{ search, ends }, show] = useState({ search: "", ends: [] as string[] });
  const page = useAnswer("entries", { ...list, search: search.trim(), after: ends.at(-1) }, { delay: SEARCH_DELAY });
  const [intent, setIntent] = useState<EntryIntent>();
  const [news, setNews] = useState<{ summary: string; warnings: readonly string[] }>();
  const { entries, hasMore } = page.result ?? {};
  const edit: EditProps = {
    list,
    onClose: () => setIntent(undefined),
    async onDone(result) {
      await Promise.all([page.refresh(), onChanged()]);
      const counts = (["added", "changed", "removed"] as const).filter((kind) => result[kind] > 0);
      const changes = counts.map((kind) => `${amount(result[kind])} ${kind}`).join(", ");
      setNews({ summary: `${changes || "Nothing changed"}.`, warnings: result.warnings ?? [] });
      setIntent(undefined);
    },
  };
  function begin(next: EntryIntent): void {
    setNews(undefined);
    setIntent(next);
  }
  return (
    <div class="stack">
      {news && (
        <Notice tone={news.warnings.length > 0 ? "warning" : "done"}>
          <p>{news.summary}</p>
          {news.warnings.map((warning) => (
            <p key={warning}>{warning}</p>
          ))}
        </Notice>
      )}
      <Failure title="The list cannot be read" error={page.error} />
      <Panel
        title={labelOf({ id: list.name, tenant: list.tenant })}
        flush
        aside={
          <div class="row">
            <TextField
              label="Find a value"
              bare
              placeholder="Find a value"
              value={search}
              onChange={(text) => show({ search: text, ends: [] })}
            />
            <FileButton onChoose={(file) => begin({ kind: "upload", file })}>Upload…</FileButton>
            <button type="button" onClick={() => begin({ kind: "add" })}>
              Add values…
            </button>
          </div>
        }
      >
        {!entries && !page.error && <Loading />}
        {entries?.length === 0 && (
          <p class="nothing">
            {search ? "No value has this text." : ends.length > 0 ? "There are no more entries." : "The list is empty."}
          </p>
        )}
        {entries && entries.length > 0 && (
          <Table entries={entries} onRemove={(value) => begin({ kind: "remove", value })} />
        )}
        <Pager
          onPrevious={ends.length > 0 ? () => show({ search, ends: ends.slice(0, -1) }) : undefined}
          onNext={
            hasMore ? () => page.isCurrent && show({ search, ends: [...ends, entries!.at(-1)!.value] }) : undefined
          }
        >
          Page {amount(ends.length + 1)}
        </Pager>
      </Panel>
      {intent?.kind === "add" && <AddValues {...edit} />}
      {intent?.kind === "remove" && <RemoveValue {...edit} value={intent.value} />}
      {intent?.kind === "upload" && <Upload {...edit} file={intent.file} size={summary.entries} />}
    </div>
  );
}

function Table({ entries, onRemove }: Pick<EntryPage, "entries"> & { onRemove(value: string): void }): VNode {
  return (
    <div class="wide">
      <table class="entries stacked">
        <thead>
          <tr>
            <th>Value</th>
            <th>Data</th>
            <th>Expires (UTC)</th>
            <th>Added</th>
            <th>
              <span class="unseen">Remove</span>
            </th>
          </tr>
        </thead>
        <tbody>
          {entries.map(({ value, data, expiresAt, author, time, comment }) => (
            <tr key={value}>
              <th scope="row">{value}</th>
              <td>{data && <code>{data}</code>}</td>
              <td class="time" data-label={expiresAt === undefined ? undefined : "Until"}>
                {expiresAt !== undefined && (
                  <>
                    {instant(expiresAt - (expiresAt % 1_000))}{" "}
                    {expiresAt <= Date.now() && <span class="badge">Expired</span>}
                  </>
                )}
              </td>
              <td class="muted">
                {signatureOf({ author, createdAt: typeof time === "number" ? time : undefined })}{" "}
                {comment && <q>{comment}</q>}
              </td>
              <td class="number">
                <IconButton icon="remove" label={`Remove ${value}`} onClick={() => onRemove(value)} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function AddValues({ list, onDone, onClose }: EditProps): VNode {
  const id = useId();
  const [text, setText] = useState("");
  const [details, setDetails] = useState<{ data?: string; expires?: string; comment?: string }>({});
  const action = useAction();
  const values = [...new Set(text.split("\n").map((line) => line.trim()))].filter(Boolean);
  const field = (name: keyof typeof details, label: string, placeholder: string): VNode => (
    <OptionalField
      {...{ label, placeholder }}
      value={details[name]}
      onChange={(value) => setDetails((all) => ({ ...all, [name]: value }))}
    />
  );
  return (
    <Dialog
      title={`Add to ${list.name}`}
      action={values.length > 0 ? `Add ${counted(values.length, "value")}` : "Add"}
      disabled={values.length === 0 || action.isBusy}
      onConfirm={() => action.run(() => call("addEntries", { ...list, ...details, values }).then(onDone))}
      onClose={onClose}
    >
      <div class="field">
        <label for={id}>Values, one on each line</label>
        <textarea
          id={id}
          rows={5}
          spellcheck={false}
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
      </div>
      <div class="grid">
        {field("expires", "Expires", "Never; or 24h, or a date in UTC")}
        {field("data", "Data", 'None; or JSON, as in {"risk": 80}')}
        {field("comment", "Comment", "Why")}
      </div>
      <p class="muted">A value that the list already has gets this expiry and data in place of its own.</p>
      <Failure title="The values were not added" error={action.error} />
    </Dialog>
  );
}

function RemoveValue({ list, value, onDone, onClose }: EditProps & { value: string }): VNode {
  const action = useAction();
  return (
    <Dialog
      title={`Remove from ${list.name}?`}
      action="Remove"
      disabled={action.isBusy}
      onConfirm={() => action.run(() => call("removeEntries", { ...list, values: [value] }).then(onDone))}
      onClose={onClose}
    >
      <p>
        Within seconds, rules stop finding <code class="quoted">{value}</code> in the list.
      </p>
      <Failure title="The value was not removed" error={action.error} />
    </Dialog>
  );
}

function Upload({ list, file, size, onDone, onClose }: EditProps & { file: File; size: number }): VNode {
  const { mostFileBytes } = useSession();
  const [mode, setMode] = useState<"add" | "replace">("add");
  const action = useAction();
  const modes = [
    { mode: "add", name: "Add", meaning: "The list keeps its other entries." },
    {
      mode: "replace",
      name: "Replace",
      meaning: `Of the list's ${counted(size, "entry", "entries")}, those that the file lacks are removed.`,
    },
  ] as const;
  async function send(): Promise<void> {
    if (file.size > mostFileBytes) throw new Error(overLimit("bytes in the file", file.size, mostFileBytes));
    await onDone(await upload("listFile", { ...list, file: file.name, mode }, file));
  }
  return (
    <Dialog
      title={`Upload ${file.name} to ${list.name}`}
      action={action.isBusy ? "Uploading…" : "Upload"}
      disabled={action.isBusy}
      onConfirm={() => action.run(send)}
      onClose={onClose}
    >
      <fieldset class="roles">
        <legend class="unseen">What becomes of the list's entries</legend>
        {modes.map((one) => (
          <label key={one.mode}>
            <input type="radio" name="mode" checked={mode === one.mode} onChange={() => setMode(one.mode)} />
            <strong>{one.name}</strong> <span class="muted">{one.meaning}</span>
          </label>
        ))}
      </fieldset>
      <p class="muted">
        The file has a value on each line, or is CSV with a <code>value</code> column. An <code>expires_at</code> column
        is the expiry, and the other columns are the data.
        {action.isBusy && " The upload has begun, and goes on if you close this."}
      </p>
      <Failure title="The upload failed" error={action.error} />
    </Dialog>
  );
}

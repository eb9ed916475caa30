import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { counted } from "../../../analysis/wording";
import { formatFieldPath } from "../../../core/field-path";
import { overLimit } from "../../../rule/model/limits";
import type { Content } from "../../api";
import type { SampleSettings, Survey } from "../../sample-file";
import { call, upload } from "../call";
import { Checkbox, DurationField, ListField, OptionalField, Select } from "../controls/fields";
import { FileButton } from "../controls/file-button";
import { Icon, IconButton } from "../controls/icon";
import { More } from "../controls/more";
import { Failure } from "../controls/notice";
import { useSession } from "../session";
import { useAction } from "../use-action";
import { useAnswer } from "../use-answer";
import { SETTINGS, withoutFlags } from "./setting-names";

const UNITS = { ms: "Milliseconds", s: "Seconds", us: "Microseconds", ns: "Nanoseconds" };
const DECIMALS = { "": "As in JSON", ".": "1,234.5", ",": "1.234,5" };
const DATE_ORDERS = { "": "Not set", dmy: "dmy: 31/12/2024", mdy: "mdy: 12/31/2024" };

/** Takes an event file, and the settings for reading it. */
export function EventFile({ recipe, content }: { recipe?: string; content: Content }): VNode {
  const { sample, setSample, mostFileBytes } = useSession();
  const { file, error } = sample;
  const [isOver, setOver] = useState(false);
  const action = useAction();
  const change = (work: () => Promise<Survey>): void =>
    action.run(() =>
      work()
        .then(setSample)
        .finally(() => setAsked(undefined)),
    );
  /** Shown while the file is read again, which takes a while. */
  const [asked, setAsked] = useState<Partial<SampleSettings>>();
  const reread = (settings: Partial<SampleSettings>): void => {
    setAsked({ ...asked, ...settings });
    change(() => call("reading", withNulls(settings)));
  };
  const take = (chosen: File | undefined, source?: string): void =>
    chosen &&
    change(async () => {
      if (chosen.size > mostFileBytes)
        throw new Error(overLimit("bytes in the event file", chosen.size, mostFileBytes));
      return upload("events", { name: chosen.name, source }, chosen);
    });
  const named = useAnswer("sourcesOf", content).result ?? [];
  const sources = [...new Set([...sample.sources.map(({ name }) => name), ...named])].sort();
  const perSource = sources.length > 0 && (
    <SourceFiles names={sources} onChoose={take} onRemove={(source) => change(() => call("removeFile", { source }))} />
  );
  const buttons = (
    <span class="row">
      <FileButton isPrimary={!file && !perSource} onChoose={take}>
        {perSource ? "One file for all sources…" : file ? "Another file…" : "Choose a file…"}
      </FileButton>
      {recipe && (
        <button type="button" onClick={() => change(() => call("recipeEvents", { recipe }))}>
          Use the cookbook's examples
        </button>
      )}
    </span>
  );
  return (
    <section
      class={file ? "panel stack drop" : "empty drop"}
      aria-label="Event file"
      aria-busy={action.isBusy}
      data-over={isOver}
      onDragOver={() => setOver(true)}
      onDragLeave={() => setOver(false)}
      onDrop={({ dataTransfer, target }) => {
        setOver(false);
        take(dataTransfer?.files[0], (target as Element).closest<HTMLElement>("[data-source]")?.dataset.source);
      }}
    >
      {file ? (
        <>
          <div class="row">
            <Icon name="file" /> <strong>{file.name}</strong>
            <span class="muted" role="status">
              {action.isBusy ? "Reading…" : error === undefined && counted(file.events, "event")}
            </span>
            <span class="push" />
            {buttons}
          </div>
          {perSource}
          <Settings reading={{ ...sample.reading, ...asked }} onChange={reread} />
        </>
      ) : (
        <>
          <Icon name="file" />
          <h2>
            {action.isBusy ? "Reading…" : perSource ? "Drop an event file on each source" : "Drop an event file here"}
          </h2>
          <p>
            CSV, JSON lines or a JSON array. It stays on the machine that runs the studio, and its field names complete
            in the editor.
          </p>
          {perSource}
          {buttons}
        </>
      )}
      <Failure title="The file cannot be read" error={action.error ?? (error && withoutFlags(error))} />
    </section>
  );
}

interface SourceFilesProps {
  readonly names: readonly string[];
  onChoose(file: File, source: string): void;
  onRemove(source: string): void;
}

function SourceFiles({ names, onChoose, onRemove }: SourceFilesProps): VNode {
  const { sources } = useSession().sample;
  return (
    <div class="source-files">
      {names.map((name) => {
        const file = sources.find((source) => source.name === name)?.file;
        return (
          <div key={name} role="group" aria-label={`Source ${name}`} data-source={name}>
            <span>
              <strong>{name}</strong>
              <span class="muted">{file ? `${file.name}, ${counted(file.events, "event")}` : "No file yet"}</span>
            </span>
            <FileButton label={`Choose a file for ${name}`} onChoose={(chosen) => onChoose(chosen, name)}>
              Choose…
            </FileButton>
            {file && <IconButton icon="remove" label={`Remove the file of ${name}`} onClick={() => onRemove(name)} />}
          </div>
        );
      })}
    </div>
  );
}

function Settings({
  reading,
  onChange,
}: {
  reading: SampleSettings;
  onChange: (change: Partial<SampleSettings>) => void;
}): VNode {
  const { fields, error, isMapped } = useSession().sample;
  const names = fields.map(({ path }) => formatFieldPath(path));
  const times = {
    "": "None",
    ...Object.fromEntries([...names, reading.timeField ?? []].flat().map((name) => [name, name])),
  };
  const bind = <Name extends keyof SampleSettings>(
    name: Name,
  ): { patient: true; value: SampleSettings[Name]; onChange(value: SampleSettings[Name]): void } => ({
    patient: true,
    value: reading[name],
    onChange: (value) => onChange({ [name]: value }),
  });
  return (
    <>
      <div class="row fields">
        <ListField label={SETTINGS.key} placeholder="None" suggestions={names} {...bind("key")} />
        <Select
          label={SETTINGS.timeField}
          options={isMapped ? { ...times, "": "As each source says" } : times}
          value={reading.timeField ?? ""}
          onChange={(name) => onChange({ timeField: name || undefined })}
        />
        <Checkbox label={SETTINGS.sort} {...bind("sort")} value={reading.sort ?? false} />
        <Checkbox label={SETTINGS.timeouts} {...bind("timeouts")} value={reading.timeouts ?? false} />
      </div>
      <More title="How the file is written" isWanted={error !== undefined}>
        <div class="grid">
          <ListField label={SETTINGS.columns} placeholder="From the header" {...bind("columns")} />
          <ListField label={SETTINGS.types} placeholder="As in zip:string" {...bind("types")} />
          <OptionalField label={SETTINGS.delimiter} placeholder="As found" {...bind("delimiter")} />
          <Select
            label={SETTINGS.decimal}
            options={DECIMALS}
            value={reading.decimal ?? ""}
            onChange={(mark) => onChange({ decimal: mark || undefined })}
          />
          <OptionalField label={SETTINGS.encoding} placeholder="UTF-8" {...bind("encoding")} />
          <Select label={SETTINGS.timeUnit} options={UNITS} {...bind("timeUnit")} value={reading.timeUnit ?? "ms"} />
          <Select
            label={SETTINGS.dateOrder}
            options={DATE_ORDERS}
            value={reading.dateOrder ?? ""}
            onChange={(order) => onChange({ dateOrder: order || undefined })}
          />
          <OptionalField label={SETTINGS.timeZone} placeholder="UTC" {...bind("timeZone")} />
          <DurationField label={SETTINGS.maxOutOfOrder} placeholder="Not at all" {...bind("maxOutOfOrder")} />
        </div>
      </More>
    </>
  );
}

/** JSON would drop a setting that is unset. */
function withNulls(settings: Partial<SampleSettings>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, value ?? null]));
}

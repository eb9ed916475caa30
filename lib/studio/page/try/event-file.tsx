import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { counted } from "../../../analysis/wording";
import { formatFieldPath } from "../../../core/field-path";
import { overLimit } from "../../../rule/model/limits";
import type { SampleSettings, Survey } from "../../sample-file";
import { call, upload } from "../call";
import { Checkbox, DurationField, ListField, OptionalField, Select } from "../controls/fields";
import { Icon } from "../controls/icon";
import { More } from "../controls/more";
import { Failure } from "../controls/notice";
import { useSession } from "../session";
import { useAction } from "../use-action";
import { SETTINGS, withoutFlags } from "./setting-names";

const UNITS = { ms: "Milliseconds", s: "Seconds", us: "Microseconds", ns: "Nanoseconds" };
const DECIMALS = { "": "As in JSON", ".": "1,234.5", ",": "1.234,5" };
const DATE_ORDERS = { "": "Not set", dmy: "dmy: 31/12/2024", mdy: "mdy: 12/31/2024" };

/** Takes an event file, and the settings for reading it. */
export function EventFile({ recipe }: { recipe?: string }): VNode {
  const { sample, setSample, mostFileBytes } = useSession();
  const { file, error } = sample;
  const picker = useRef<HTMLInputElement>(null);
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
  const take = (chosen: File | undefined): void =>
    chosen &&
    change(async () => {
      if (chosen.size > mostFileBytes)
        throw new Error(overLimit("bytes in the event file", chosen.size, mostFileBytes));
      return upload(chosen);
    });
  const buttons = (
    <span class="row">
      <button type="button" class={file ? undefined : "primary"} onClick={() => picker.current!.click()}>
        {file ? "Another file…" : "Choose a file…"}
      </button>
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
      onDrop={({ dataTransfer }) => {
        setOver(false);
        take(dataTransfer?.files[0]);
      }}
    >
      <input
        ref={picker}
        type="file"
        hidden
        onChange={({ currentTarget }) => {
          take(currentTarget.files?.[0]);
          // So that the same file can be chosen again, once it has changed.
          currentTarget.value = "";
        }}
      />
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
          <Settings reading={{ ...sample.reading, ...asked }} onChange={reread} />
        </>
      ) : (
        <>
          <Icon name="file" />
          <h2>{action.isBusy ? "Reading…" : "Drop an event file here"}</h2>
          <p>
            CSV, JSON lines or a JSON array. It stays on the machine that runs the studio, and its field names complete
            in the editor.
          </p>
          {buttons}
        </>
      )}
      <Failure title="The file cannot be read" error={action.error ?? (error && withoutFlags(error))} />
    </section>
  );
}

function Settings({
  reading,
  onChange,
}: {
  reading: SampleSettings;
  onChange: (change: Partial<SampleSettings>) => void;
}): VNode {
  const { fields, error } = useSession().sample;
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
          options={times}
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

import { createDecoder, type Decoder } from "../formats/decoder";
import { checkDepth } from "../formats/depth";
import { createTimeReader } from "../formats/event-time";
import type { RecordReader } from "../formats/source";
import type { Project } from "./project";
import type { Settings } from "./settings";

type FormatSettings = Pick<Settings, "format" | "columns" | "delimiter" | "metadataField">;

export function decoderOf({ format, columns, delimiter, metadataField }: FormatSettings, project: Project): Decoder {
  return createDecoder({ format, columns, delimiter, metadataField, decoders: project.decoders });
}

/** Throws on settings that could read nothing. */
export async function readerOf(settings: Settings, project: Project): Promise<RecordReader> {
  const { topic, timeField: field, timeUnit: unit, timeZone: zone } = settings;
  const decode = decoderOf(settings, project);
  const timeOf = field && createTimeReader({ field, unit, zone });
  return {
    sources: [{ topic }],
    inEventTime: timeOf !== undefined,
    splitsRecords: false,
    read(record) {
      const event = decode(record);
      checkDepth(event);
      return event ? [{ event, time: timeOf?.(event) }] : [];
    },
  };
}

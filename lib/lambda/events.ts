import { formatFieldPath } from "../core/field-path";
import { openSchemaRegistry } from "../connectors/schema-registry/open";
import { createRecordReader, type RecordReader } from "../formats/source";
import { listSources, type SingleSource, type Source } from "../formats/source-settings";
import type { Project } from "./project";
import type { Settings } from "./settings";

type ReaderSettings = Omit<SingleSource, "timeField"> & Pick<Settings, "timeField">;

export function sourcesOf(settings: ReaderSettings): Source[] {
  return listSources({ ...settings, timeField: settings.timeField && formatFieldPath(settings.timeField) });
}

/** Throws on settings that could read nothing. */
export async function readerOf(settings: ReaderSettings, { decoders }: Project): Promise<RecordReader> {
  return createRecordReader(sourcesOf(settings), { decoders, openSchemaRegistry });
}

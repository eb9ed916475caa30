import type { FieldPath } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import type { DecimalMark } from "../../formats/csv-event";
import type { EpochUnit } from "../../formats/event-time";
import type { EventFileOptions } from "./event-file";
import type { DateOrder } from "./local-date";

/** How an event file is written. */
export interface FileFlags {
  readonly format?: string;
  readonly columns?: string[];
  readonly types?: string[];
  readonly delimiter?: string;
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  readonly encoding?: string;
}

/** How events are matched. The names are those of `createMatcher`'s options. */
export interface MatchFlags {
  readonly key?: readonly string[];
  readonly timeField?: string;
  readonly timeUnit?: EpochUnit;
  readonly timeZone?: string;
  readonly maxOutOfOrder?: number;
  readonly timeouts?: boolean;
  readonly tenant?: string;
}

export interface EventFlags extends FileFlags, MatchFlags {
  readonly sort?: boolean;
}

/** What `readEvents` needs. */
export function fileOptionsOf(flags: EventFlags): EventFileOptions {
  const { format, columns, types, delimiter, decimal, dateOrder, encoding, sort, maxOutOfOrder, timeField } = flags;
  const time = timeField ? { field: parseFieldPath(timeField), unit: flags.timeUnit, zone: flags.timeZone } : undefined;
  return {
    format,
    columns,
    types,
    delimiter,
    decimal,
    dateOrder,
    encoding,
    sort,
    maxOutOfOrder,
    time,
    key: keyPaths(flags),
  };
}

export function keyPaths({ key = [] }: Pick<MatchFlags, "key">): FieldPath[] {
  return key.map((text) => parseFieldPath(text));
}

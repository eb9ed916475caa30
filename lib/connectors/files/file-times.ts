import { readField, type Event, type FieldPath } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { createTimeReader, partsOfTime, type TimeReader, type TimeFieldSettings } from "../../formats/event-time";
import type { EventFileOptions, FileEvent } from "./event-file";
import { putYearFirst, writeIn24Hours } from "./local-date";

const MIDNIGHT = /^\s*\d{4}[-/]\d\d?[-/]\d\d?(?:[T ]0?0:00(?::00(?:\.0+)?)?(?![:.\d]).*)?\s*$/;

/** Reads the times of one source's events in a file, and warns of those that are valid but probably not meant. */
export class FileTimes {
  private readonly timeOf: TimeReader;
  private readonly parts: readonly FieldPath[] | undefined;
  private count = 0;
  private allMidnight = true;

  constructor(
    private readonly settings: TimeFieldSettings,
    private readonly options: Pick<EventFileOptions, "dateOrder" | "warn">,
  ) {
    this.timeOf = createTimeReader(settings);
    this.parts = partsOfTime(settings.field);
  }

  read(event: Event, line: number): FileEvent {
    const { field, unit } = this.settings;
    putYearFirst(event, field, this.options.dateOrder);
    if (this.parts) {
      putYearFirst(event, this.parts[0], this.options.dateOrder);
      writeIn24Hours(event, this.parts[1]);
    }
    const time = this.timeOf(event);
    if (this.count++ === 0 && !unit) {
      const warning = unitWarning(Number(readField(event, field)), formatFieldPath(field));
      if (warning) this.options.warn?.(`line ${line}: ${warning}`);
    }
    this.allMidnight &&= MIDNIGHT.test(String(readField(event, field)));
    const fraction = this.timeOf.fraction(event);
    return fraction === 0 ? { event, line, time } : { event, line, time, fraction };
  }

  end(): void {
    if (!this.allMidnight || this.count < 2) return;
    const name = formatFieldPath(this.settings.field);
    this.options.warn?.(
      `every time in ${name} is midnight, so the events of a day count as simultaneous. ` +
        `If another field holds the time of day, name both, as in --time-field ${name},time`,
    );
  }
}

/** The ranges are about the years 2000 to 2100. Small times are fine in tests, so neither is refused. */
function unitWarning(value: number, field: string): string | undefined {
  const reading = `the time ${value} is read as milliseconds since 1970`;
  if (value > 9e8 && value < 4.1e9) return `${reading}: if it counts seconds, add --time-unit s`;
  if (value > 2e13 && value < 2.1e13) return `${reading}: if it is a date, write it as yyyy-mm-dd hh:mm:ss`;
  if (value > 36_500 && value < 73_000 && value % 100 !== 0) {
    return `${reading}: if it is a spreadsheet's day number, add --types ${field}:days`;
  }
  return undefined;
}

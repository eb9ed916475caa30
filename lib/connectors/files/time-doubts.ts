import { readField, type Event } from "../../core/event";
import type { TimeReader } from "../../formats/event-time";
import { formatDuration } from "../../core/duration";
import type { EventFileOptions } from "./event-file";
import { putYearFirst } from "./local-date";

/** Reads times, and warns once of a unit that looks wrong and once of a history that is out of order. */
export function watchTimes(
  readTime: TimeReader,
  { time: settings, dateOrder, sort, live, maxOutOfOrder = 0 }: EventFileOptions,
  warn: (message: string) => void,
): (event: Event, line: number) => number {
  let tolerance = sort || live ? Infinity : maxOutOfOrder;
  let latest = -Infinity;
  let latestLine = 0;
  return (event, line) => {
    putYearFirst(event, settings!.field, dateOrder);
    const time = readTime(event);
    if (latestLine === 0 && !settings!.unit) {
      const doubt = unitDoubt(Number(readField(event, settings!.field)));
      if (doubt) warn(`line ${line}: ${doubt}`);
    }
    if (time >= latest) {
      latest = time;
      latestLine = line;
    } else if (latest - time > tolerance) {
      tolerance = Infinity;
      warn(
        `the events are not in time order: line ${line} is ${formatDuration(latest - time)} before line ${latestLine}. ` +
          "Such events are late, and match nothing. Add --sort, or allow for it with --max-out-of-order",
      );
    }
    return time;
  };
}

/** The ranges are about the years 2000 to 2100. Small times are fine in tests, so neither is refused. */
function unitDoubt(value: number): string | undefined {
  const reading = `the time ${value} is read as milliseconds since 1970`;
  if (value > 9e8 && value < 4.1e9) return `${reading}: if it counts seconds, add --time-unit s`;
  if (value > 2e13 && value < 2.1e13) return `${reading}: if it is a date, write it as yyyy-mm-dd hh:mm:ss`;
  if (value > 36_500 && value < 73_000 && value % 100 !== 0) {
    return `${reading}: if it is a spreadsheet's day number, format the column as yyyy-mm-dd hh:mm:ss`;
  }
  return undefined;
}

import type { DraftWindow } from "../model/draft";
import { durationInWords, parseDuration, TIME_UNITS } from "../../core/duration";
import { LIMITS } from "../model/limits";
import type { Place } from "./place";

const UNIT_NAMES = TIME_UNITS.map(({ name }) => name);
const TIME_FIELDS = ["unit", "size"];
const WINDOW_FIELDS = ["type", "time", ...TIME_FIELDS];
const WINDOW_TYPES = ["FIRST_AND_LAST", "PREVIOUS_AND_CURRENT"] as const;

/** Milliseconds, from `{unit, size}` or from text such as `10m`. */
export function readTime(place: Place): number | undefined {
  if (typeof place.value === "string") return readTimeText(place, place.value);
  if (typeof place.value !== "object")
    return place.expected(
      place.worded('a time, such as {"unit": "MINUTES", "size": 10} or "10m"', "a time with a unit, such as 10m"),
    );
  return place.isObject(TIME_FIELDS) ? readUnitAndSize(place) : undefined;
}

/** A faulty window still counts as a window, so that its absence is not reported too. */
export function readWindow(place: Place): DraftWindow {
  if (!place.isObject(WINDOW_FIELDS)) return { place, type: "FIRST_AND_LAST", size: LIMITS.time };
  const type = place.find("type")?.oneOf(WINDOW_TYPES) ?? "FIRST_AND_LAST";
  const flat = place.find("size") ?? place.find("unit");
  if (flat && place.find("time")) flat.error("a window has either time, or size and unit, but not both");
  return { place, type, size: (flat ? readUnitAndSize(place) : readTime(place.at("time"))) ?? LIMITS.time };
}

function readUnitAndSize(place: Place): number | undefined {
  const name = place.at("unit").oneOf(UNIT_NAMES);
  const unit = name ? TIME_UNITS[UNIT_NAMES.indexOf(name)].size : 1;
  const size = place.at("size").integer(1, LIMITS.time / unit);
  return size && size * unit;
}

function readTimeText(place: Place, text: string): number | undefined {
  try {
    const time = parseDuration(text);
    if (/^\s*[\d.]+ *M\s*$/.test(text))
      place.warn(`${text.trim()} is ${durationInWords(time)}; for months, write days, as in 30d`);
    return time > 0 && time <= LIMITS.time
      ? time
      : place.expected(`over zero and at most ${durationInWords(LIMITS.time)}`);
  } catch (error) {
    return place.error((error as Error).message);
  }
}

import type { DraftAlert } from "../model/draft";
import { LIMITS, overLimit } from "../model/limits";
import { SEVERITIES } from "../model/rule";
import type { Place } from "./place";
import type { Notation } from "./read-condition";
import { readExpression, withOwnLanguage } from "./read-aggregates";

const FIELDS = ["severity", "owner", "tags", "message", "values", "language"];

export function readAlert(place: Place | undefined, outer: Notation): DraftAlert | undefined {
  if (!place?.hasOnly(FIELDS)) return undefined;
  const notation = withOwnLanguage(place, outer);
  const [tags, message] = [place.find("tags"), place.find("message")];
  return {
    place,
    language: notation.language,
    severity: place.find("severity")?.oneOf(SEVERITIES),
    owner: place.find("owner")?.name(),
    tags: tags && readTags(tags),
    message: message && readMessage(message),
    values: readValues(place.find("values"), notation),
  };
}

function readTags(place: Place): string[] | undefined {
  const items = typeof place.value === "string" ? [place] : place.list();
  if (items && items.length > LIMITS.tags) return place.error(overLimit("tags", items.length, LIMITS.tags));
  return items?.flatMap((item) => (typeof item.value === "number" ? String(item.value) : (item.name() ?? [])));
}

function readMessage(place: Place): string | undefined {
  const text = place.text();
  if (text === undefined || text.length <= LIMITS.messageCharacters) return text;
  return place.error(overLimit("characters in the message", text.length, LIMITS.messageCharacters));
}

function readValues(place: Place | undefined, notation: Notation): DraftAlert["values"] {
  const entries = place?.entries() ?? [];
  if (entries.length > LIMITS.alertValues)
    return place!.error(overLimit("values", entries.length, LIMITS.alertValues)) ?? [];
  return entries.flatMap(([name, written]) => {
    const isConstant = typeof written.value === "boolean" || Number.isFinite(written.value);
    const value = isConstant ? (written.value as number | boolean) : readExpression(written, notation);
    return value === undefined ? [] : [{ name, value }];
  });
}

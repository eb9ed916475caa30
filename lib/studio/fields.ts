import type { Event, FieldPath } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import { DATE_ORDERS, type DateOrder, putYearFirst } from "../connectors/files/local-date";
import { createTimeReader } from "../formats/event-time";
import { isRecord } from "../rule/json/place";

/** A field of the sample events, for completion. */
export interface Field {
  readonly path: FieldPath;
  /** Of its first value. */
  readonly type: "text" | "number" | "boolean" | "list";
  /** Its first few different values. */
  readonly values: string[];
}

const MOST_FIELDS = 300;
const MOST_VALUES = 20;
const LONGEST_VALUE = 80;
const DEEPEST = 5;
const TIME_NAME = /time|date|(^|[._])(t|ts|at)$/i;

export class FieldCensus {
  private readonly found = new Map<string, Field>();

  get fields(): Field[] {
    return [...this.found.values()];
  }

  /** Says whether the event had a field that no earlier one had. */
  add(event: Event): boolean {
    const before = this.found.size;
    this.visit(event, []);
    return this.found.size > before;
  }

  private visit(value: unknown, path: FieldPath): void {
    if (isRecord(value)) {
      if (path.length < DEEPEST) for (const name in value) this.visit(value[name], [...path, name]);
      return;
    }
    if (value === null) return;
    const name = path.join("\0");
    if (!this.found.has(name) && this.found.size < MOST_FIELDS) {
      this.found.set(name, { path, type: typeOf(value), values: [] });
    }
    const values = this.found.get(name)?.values;
    if (!values || values.length === MOST_VALUES || Array.isArray(value)) return;
    const text = String(value);
    if (text.length <= LONGEST_VALUE && !values.includes(text)) values.push(text);
  }
}

function typeOf(value: unknown): Field["type"] {
  if (Array.isArray(value)) return "list";
  return typeof value === "string" ? "text" : typeof value === "boolean" ? "boolean" : "number";
}

/** The first field that is named like a time, and holds one. Which of day and month comes first is the user's to say. */
export function likelyTimeField(fields: readonly Field[], event: Event): string | undefined {
  const holdsTime = (field: FieldPath, order: DateOrder): boolean => {
    try {
      const copy = structuredClone(event);
      putYearFirst(copy, field, order);
      return Number.isFinite(createTimeReader({ field })(copy));
    } catch {
      return false;
    }
  };
  const found = fields.find(
    ({ path }) => TIME_NAME.test(path.join(".")) && DATE_ORDERS.some((order) => holdsTime(path, order)),
  );
  return found && formatFieldPath(found.path);
}

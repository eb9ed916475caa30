import type { Event } from "../core/event";
import { detached } from "./detached";
import { parseJsonEvent } from "./json-event";

/** Each matches only text that `parseJson` reads as its `read` does: no escape, no exponent, no `5.0`, no bigint. */
const VALUES: Readonly<Record<string, { pattern: string; read: (text: string) => unknown } | undefined>> = {
  string: { pattern: String.raw`"([^"\\\x00-\x1f]*)"`, read: detached },
  number: { pattern: String.raw`(-?(?:0|[1-9]\d{0,14})(?:\.0*[1-9]\d*)?)`, read: numberIn },
  boolean: { pattern: "(true|false)", read: (text) => text === "true" },
};

const PLAIN_NAME = /^(?!__proto__$)[A-Za-z_][\w-]{0,63}$/;
const MAX_FIELDS = 64;
/** Each one that misses costs time, so with more of them `JSON.parse` is the quicker. */
const MAX_SHAPES = 4;
/** Learning is tried at most `MAX_SHAPES` times in this many events. */
const LEARNING_INTERVAL = 4_096;
/** The shapes are dropped once they have missed this many more events than they fitted. */
const PATIENCE = 32;

/** `Number` leaves the optimized code for each string, and hashes it first. */
function numberIn(text: string): number {
  let value = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0) return Number(text);
    value = value * 10 + digit;
  }
  return value;
}

/** Flat objects with the same names in the same order, and values of the same types. */
class Shape {
  private readonly names: readonly string[];
  private readonly readers: readonly ((text: string) => unknown)[];
  private readonly pattern: RegExp;
  private readonly blank: Event;

  private constructor(sample: Event) {
    this.names = Object.keys(sample);
    const values = this.names.map((name) => VALUES[typeof sample[name]]!);
    this.readers = values.map(({ read }) => read);
    this.pattern = new RegExp(
      `^\\{${values.map(({ pattern }, at) => `"${this.names[at]}": ?${pattern}`).join(", ?")}\\}$`,
    );
    // Parsed, because that gives an object with room for all its fields in itself.
    this.blank = JSON.parse(JSON.stringify(sample, (name, value) => (name ? null : value))) as Event;
  }

  static of(sample: Event): Shape | undefined {
    const names = Object.keys(sample);
    const isFlat = names.every((name) => PLAIN_NAME.test(name) && VALUES[typeof sample[name]]);
    return isFlat && names.length <= MAX_FIELDS ? new Shape(sample) : undefined;
  }

  read(text: string): Event | undefined {
    const found = this.pattern.exec(text);
    if (!found) return undefined;
    const { names, readers } = this;
    const event = { ...this.blank };
    for (let at = 0; at < names.length; at++) event[names[at]] = readers[at](found[at + 1]);
    return event;
  }
}

/** As `parseJsonEvent`, but quicker on a stream whose events mostly have a few flat shapes. */
export function createJsonEventParser(): (text: string) => Event {
  let shapes: Shape[] = [];
  let [credit, lessons, untilRenewal] = [0, 0, 0];
  return (text) => {
    if (--untilRenewal < 0) [credit, lessons, untilRenewal] = [PATIENCE, MAX_SHAPES, LEARNING_INTERVAL];
    for (const shape of shapes) {
      const quick = shape.read(text);
      if (!quick) continue;
      if (credit < PATIENCE) credit++;
      return quick;
    }
    const event = parseJsonEvent(text);
    if (--credit === 0) shapes = [];
    if (credit > 0 && shapes.length < MAX_SHAPES && lessons-- > 0) {
      const shape = Shape.of(event);
      // A number such as `5.0` misses the shape that it has.
      if (shape?.read(text)) shapes.push(shape);
    }
    return event;
  };
}

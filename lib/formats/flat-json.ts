// Most topics hold flat JSON objects whose fields come in the same order each time. For those, one regular expression
// that knows the names both checks a record and cuts out its values, in half the time that `JSON.parse` takes. It accepts
// only values that need no care, and any other text goes to `parseJson`, so the result is always the same as that gives.
import { parseJson } from "../core/json";
import { detached } from "../core/text";

/** A whole number that a double holds exactly, or a short decimal that is not whole. */
const NUMBER = String.raw`(-?(?:0|[1-9]\d{0,14})|-?(?:0|[1-9]\d{0,8})\.(?!0+[,}])\d{1,6})`;
const TEXT = String.raw`"([^"\\\0-\x1f]*)"`;
const PATTERNS: Readonly<Record<string, string | undefined>> = {
  number: NUMBER,
  string: TEXT,
  boolean: "(true|false)",
};
const PLAIN_NAME = /^(?!__proto__$)[A-Za-z_][\w-]{0,63}$/;
const MOST_FIELDS = 40;
const MOST_SHAPES = 4;
/** Making a regular expression costs as much as parsing hundreds of records, so it is tried only after this many. */
const RECORDS_PER_LESSON = 2_000;

/** The names and types of an object's fields, in order. */
class Shape {
  private readonly pattern: RegExp;
  /** A copy of this has all the fields at once, which is faster than adding each. */
  private readonly blank: object;

  private constructor(
    private readonly names: readonly string[],
    private readonly types: readonly string[],
  ) {
    const fields = names.map((name, index) => `"${name}": ?${PATTERNS[types[index]]}`);
    this.pattern = new RegExp(`^\\{${fields.join(", ?")}\\}$`);
    this.blank = JSON.parse(`{${names.map((name) => `"${name}":null`).join()}}`) as object;
  }

  static of(value: unknown): Shape | undefined {
    if (typeof value !== "object" || value === null) return undefined;
    const [names, types] = [Object.keys(value), Object.values(value).map((field) => typeof field)];
    const isFlat = names.every((name, index) => PLAIN_NAME.test(name) && PATTERNS[types[index]]);
    return isFlat && names.length <= MOST_FIELDS ? new Shape(names, types) : undefined;
  }

  /** `undefined` if the text has another shape. */
  read(text: string): object | undefined {
    const found = this.pattern.exec(text);
    if (!found) return undefined;
    const { names, types } = this;
    const object: Record<string, unknown> = { ...this.blank };
    for (let index = 0; index < names.length; index++) {
      const written = found[index + 1];
      const type = types[index];
      object[names[index]] = type === "string" ? detached(written) : type === "number" ? +written : written === "true";
    }
    return object;
  }
}

/** Gives a function that equals `parseJson`, and gets faster on the shapes that it meets often. */
export function createJsonParser(recordsPerLesson = RECORDS_PER_LESSON): (text: string) => unknown {
  let shapes: Shape[] = [];
  let misses = 0;
  return (text) => {
    for (const shape of shapes) {
      const object = shape.read(text);
      if (object) return object;
    }
    const value = parseJson(text);
    if (++misses % recordsPerLesson === 0) {
      const shape = Shape.of(value);
      if (shape?.read(text)) shapes = [shape, ...shapes].slice(0, MOST_SHAPES);
    }
    return value;
  };
}

export type SqlValue = string | number | boolean | null;

/** SQL text with its values apart, so that no value is ever read as SQL. There is one more text than values. */
export class Sql {
  constructor(
    private readonly texts: readonly string[],
    readonly values: readonly SqlValue[] = [],
  ) {}

  /** Parts that are `Sql` are spliced in; all others become parameters. */
  static of(texts: readonly string[], parts: readonly (Sql | SqlValue)[]): Sql {
    const joined = [texts[0]];
    const values: SqlValue[] = [];
    parts.forEach((part, index) => {
      if (part instanceof Sql) {
        joined[joined.length - 1] += part.texts[0];
        part.values.forEach((value, place) => {
          values.push(value);
          joined.push(part.texts[place + 1]);
        });
        joined[joined.length - 1] += texts[index + 1];
      } else {
        values.push(part);
        joined.push(texts[index + 1]);
      }
    });
    return new Sql(joined, values);
  }

  render(placeholder: (index: number) => string): string {
    return this.texts.reduce((text, next, index) => text + placeholder(index - 1) + next);
  }
}

export function sql(texts: TemplateStringsArray, ...parts: (Sql | SqlValue)[]): Sql {
  return Sql.of(texts, parts);
}

/** Text that is SQL already. Never a user's. */
export function raw(text: string): Sql {
  return new Sql([text]);
}

export function commaList(parts: readonly (Sql | SqlValue)[]): Sql {
  return Sql.of(["", ...parts.map((_, index) => (index < parts.length - 1 ? ", " : ""))], parts);
}

/** `(a, b), (c, d)`, for at least one row. */
export function valueRows(rows: readonly (readonly Sql[])[]): Sql {
  const texts = ["("];
  const parts: Sql[] = [];
  for (const row of rows) {
    for (const part of row) {
      parts.push(part);
      texts.push(", ");
    }
    texts[texts.length - 1] = "), (";
  }
  texts[texts.length - 1] = ")";
  return Sql.of(texts, parts);
}

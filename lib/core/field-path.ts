import type { FieldPath } from "./event";

const NAME = /`((?:[^`]|``)*)`|[^.`]+/y;

/**
 * Reads `card.country`. A name that holds a dot goes in backquotes, as in ``tags.`http.status` ``, where a backquote
 * is written twice.
 */
export function parseFieldPath(text: string): FieldPath {
  const path: string[] = [];
  for (let at = 0; ; at++) {
    NAME.lastIndex = at;
    const name = NAME.exec(text);
    if (!name) throw badPath(text, at, text[at] === "`" ? "the backquote is never closed" : "a name is missing");
    path.push(name[1]?.replaceAll("``", "`") ?? name[0]);
    at = NAME.lastIndex;
    if (at === text.length) return path;
    if (text[at] !== ".") throw badPath(text, at, "backquotes go around a whole name");
  }
}

/** The text that `parseFieldPath` reads as this path. */
export function formatFieldPath(path: FieldPath): string {
  return path.map((name) => (/^[^.`]+$/.test(name) ? name : `\`${name.replaceAll("`", "``")}\``)).join(".");
}

function badPath(text: string, at: number, cause: string): Error {
  return new Error(`${JSON.stringify(text)} is not a field path such as card.country: ${cause} at character ${at + 1}`);
}

import type { FieldPath } from "../../core/event";
import { QUARANTINE_PREFIX } from "../commit/document";
import { unpackDamaged } from "../commit/envelope";
import type { Item } from "../commit/store";

/** The value that is to be erased, and how to look for it in text whose structure is not known. */
export class ErasedValue {
  private readonly pattern: RegExp;

  constructor(
    readonly field: FieldPath,
    readonly text: string,
  ) {
    const spellings = [text, JSON.stringify(text).slice(1, -1)].map((own) =>
      own.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"),
    );
    this.pattern = new RegExp(`(?<![A-Za-z0-9])(?:${spellings.join("|")})(?![A-Za-z0-9])`);
  }

  /** Whether the value stands in the text as a whole word, under whatever field. */
  isIn(text: string): boolean {
    return this.pattern.test(text);
  }

  /** All that can be read of an item. */
  textIn({ body }: Item): string {
    return unpackDamaged(body)?.toString() ?? "";
  }

  /** For a damaged item or its copy. One that cannot be searched, as a journal's entry cannot, may hold anything. */
  mayBeIn({ pk, body, outbox }: Item): boolean {
    if (/^journal#.*#\d+#/.test(pk.slice(QUARANTINE_PREFIX.length))) return true;
    return [body, ...(outbox ? [outbox] : [])].some((bytes) => {
      const content = unpackDamaged(bytes);
      return content === undefined || this.isIn(content.toString());
    });
  }
}

import { isFiller, lineReader, PartialText, type LineConsumer, type Reader } from "./reader";

export function jsonLinesReader(consumer: LineConsumer, parse: (text: string) => unknown): Reader {
  return lineReader(consumer, (text, line) => {
    if (text[0] === "{" && text[text.length - 1] === "}") consumer.take(text, line, parse);
    // Files that were joined keep a byte-order mark each, which trimming removes.
    else if (!isFiller(text)) consumer.take(text.trim().replace(/},$/, "}"), line, parse);
  });
}

/**
 * Finds the items of an array, or indented objects that follow one another, and parses each alone. A streaming parser
 * would stop at the first broken item; this finds the next one.
 */
export class JsonItemsReader implements Reader {
  private readonly partial = new PartialText();
  private line = 1;
  /** 0 between items. */
  private itemLine = 0;
  /** The brackets that are open in the item. */
  private open: string[] = [];
  private inArray = false;
  private inString = false;
  private escaped = false;
  /** The last character that was neither white space nor inside a string. */
  private last = "";

  constructor(
    private readonly consumer: LineConsumer,
    private readonly parse: (text: string) => unknown,
  ) {}

  push(text: string): void {
    let start = 0;
    for (let i = 0; i < text.length; i++) {
      const char = text[i];
      if (this.itemLine > 0 && this.endsItem(char)) {
        this.partial.add(text.slice(start, i));
        this.finishItem();
      }
      if (char === "\n") {
        this.line++;
        // No string holds a line end, so a lost quote spoils one line only.
        this.inString = this.escaped = false;
      } else if (this.inString) {
        this.inString = this.escaped || char !== '"';
        this.escaped = !this.escaped && char === "\\";
      } else if (char > " ") {
        if (this.itemLine === 0) start = i;
        this.takeToken(char);
      }
    }
    if (this.itemLine > 0) this.partial.add(text.slice(start));
  }

  end(): void {
    if (this.itemLine > 0) this.finishItem();
    if (this.inArray) this.consumer.reject("", this.line, "the array is never closed: the file may be cut off");
  }

  /** Whether the item ended before this character. */
  private endsItem(char: string): boolean {
    if (this.inString && char !== "\n") return false;
    if (this.open.length > 0) return char === "{" && this.open.at(-1) === "{" && this.last !== ":";
    return char === "\n" || this.last === "}" || (this.inArray && (char === "," || char === "]"));
  }

  private takeToken(char: string): void {
    if (this.itemLine === 0) {
      if (char === ",") return;
      if (char === (this.inArray ? "]" : "[")) {
        this.inArray = !this.inArray;
        return;
      }
      this.itemLine = this.line;
    }
    if (char === '"') this.inString = true;
    else if (char === "{" || char === "[") this.open.push(char);
    else if (char === "}" || char === "]") this.open.pop();
    this.last = char;
  }

  private finishItem(): void {
    const text = this.partial.finish(this.itemLine, this.consumer);
    if (text !== undefined && !isFiller(text)) this.consumer.take(text, this.itemLine, this.parse);
    this.itemLine = 0;
    this.open = [];
  }
}

import { formatCount } from "../../core/text";
import type { SourceRecord } from "../../formats/source";

/** The most characters in one event of a file. It bounds the memory that a file without line ends can take. */
export const MAX_EVENT_LENGTH = 8 * 1024 * 1024;

/** Takes a file's text in pieces that may be cut anywhere. */
export interface Reader {
  push(text: string): void;
  end(): void;
}

/** Where a reader puts what it finds. Lines count from 1. */
export interface LineConsumer {
  /** Takes the value that `parse` makes of the text, or rejects the text with what `parse` throws. */
  take(text: string, line: number, parse: (text: string) => unknown): void;
  /** Takes bytes that its source's decoder has yet to read. */
  takeRecord(record: SourceRecord, text: string, line: number, isOfSeveralTopics: boolean): void;
  reject(text: string, line: number, cause: string): void;
  warn(message: string): void;
}

function tooLong(length: number): string {
  return `too long: ${formatCount(length)} characters (limit ${formatCount(MAX_EVENT_LENGTH)})`;
}

/** A blank line, a `//` comment, or the code fence that comes along when text is copied from a page. */
export function isFiller(line: string): boolean {
  return /^\s*(?:$|\/\/|```)/.test(line);
}

/** Gathers an event's text across pieces. Past the limit it only counts. */
export class PartialText {
  private text = "";
  length = 0;

  add(piece: string): void {
    this.length += piece.length;
    this.text = this.length > MAX_EVENT_LENGTH ? "" : this.text + piece;
  }

  /** Gives the text and starts anew; a text that is too long is rejected instead. */
  finish(line: number, consumer: LineConsumer): string | undefined {
    const { text, length } = this;
    this.text = "";
    this.length = 0;
    if (length <= MAX_EVENT_LENGTH) return text;
    consumer.reject("", line, tooLong(length));
    return undefined;
  }
}

export function lineReader(consumer: LineConsumer, take: (text: string, line: number) => void): Reader {
  const partial = new PartialText();
  let line = 0;
  function finishLine(): void {
    const text = partial.finish(++line, consumer);
    if (text !== undefined) take(text, line);
  }
  return {
    push(text) {
      let start = 0;
      for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", start)) {
        if (partial.length === 0 && end - start <= MAX_EVENT_LENGTH) {
          take(text.slice(start, end), ++line);
        } else {
          partial.add(text.slice(start, end));
          finishLine();
        }
        start = end + 1;
      }
      partial.add(text.slice(start));
    },
    end() {
      if (partial.length > 0) finishLine();
    },
  };
}

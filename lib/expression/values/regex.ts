import type { Matcher, RE2JS } from "re2js";
import { fail } from "../errors";
import { overLimit } from "../../core/text";
import { spend, spendOnText } from "./budget";
import { asText } from "./expect";
import { toRe2Syntax } from "./regex-syntax";
import { ComputedValue, type Value } from "./value";

const MAX_PATTERN_LENGTH = 4096;
const MAX_INSTRUCTIONS = 20_000;
const CACHED_PATTERNS = 256;

/** The whole match, then each group; null for a group that took no part. */
export type Groups = (string | null)[];

/** A Java regular expression, run in time linear in the text. */
export class Regex extends ComputedValue {
  readonly kind = "other";
  readonly noun = "a regular expression";
  private readonly program: RE2JS;

  constructor(readonly source: string) {
    super();
    if (source.length > MAX_PATTERN_LENGTH)
      fail(overLimit("characters in the regular expression", source.length, MAX_PATTERN_LENGTH));
    this.program = compileProgram(toRe2Syntax(source));
    const size = this.program.programSize();
    if (size > MAX_INSTRUCTIONS) fail(overLimit("instructions in the regular expression", size, MAX_INSTRUCTIONS));
    spend(20 * (size + source.length));
  }

  matches(text: string): boolean {
    this.payForPass(text.length);
    return this.program.testExact(text);
  }

  occursIn(text: string): boolean {
    this.payForPass(text.length);
    // Java's `$` also holds before a line end that closes the text.
    return this.program.test(text) || (this.source.endsWith("$") && this.program.test(text.replace(/\r?\n$/, "")));
  }

  groupsOfWhole(text: string): Groups | null {
    this.payForPass(text.length);
    const matcher = this.program.matcher(text);
    return matcher.matches() ? groupsOf(matcher) : null;
  }

  findAll(text: string, most = Infinity): Groups[] {
    const found: Groups[] = [];
    this.eachMatch(text, most, (matcher) => found.push(groupsOf(matcher)));
    return found;
  }

  /** `$1` and `${name}` in the replacement stand for groups, and a backslash escapes. */
  replace(text: string, replacement: string, most = Infinity): string {
    let [result, copied] = ["", 0];
    this.eachMatch(text, most, (matcher) => {
      result += text.slice(copied, matcher.start()) + expand(replacement, matcher);
      copied = matcher.end();
    });
    return result + text.slice(copied);
  }

  /** At most `limit` parts if that is positive; if it is 0, empty parts at the end are dropped. */
  split(text: string, limit = 0): string[] {
    const parts: string[] = [];
    let copied = 0;
    this.eachMatch(text, Infinity, (matcher) => {
      if (matcher.end() === 0 || parts.length === limit - 1) return;
      parts.push(text.slice(copied, matcher.start()));
      copied = matcher.end();
    });
    if (parts.length === 0) return [text];
    parts.push(text.slice(copied));
    while (limit === 0 && parts.at(-1) === "") parts.pop();
    return parts;
  }

  private eachMatch(text: string, most: number, visit: (matcher: Matcher) => void): void {
    const matcher = this.program.matcher(text);
    this.payForPass(text.length);
    for (let count = 0; count < most && matcher.find(); count++) {
      // Each search may read to the end of the text before it settles on a short match.
      spendOnText(text.length - matcher.start() + 1);
      visit(matcher);
    }
  }

  private payForPass(length: number): void {
    spendOnText(length * Math.ceil(this.program.programSize() / 4) + 1);
  }
}

function compileProgram(syntax: string): RE2JS {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most rule sets have no pattern, and start faster without it
  const { RE2JS: engine } = require("re2js") as typeof import("re2js");
  try {
    return engine.compile(syntax);
  } catch (error) {
    return fail(`bad regular expression: ${(error as Error).message.replace("error parsing regexp: ", "")}`);
  }
}

function groupsOf(matcher: Matcher): Groups {
  spend(matcher.groupCount());
  return Array.from({ length: matcher.groupCount() + 1 }, (_, group) => matcher.group(group));
}

function expand(replacement: string, matcher: Matcher): string {
  spendOnText(replacement.length);
  return replacement.replace(/\\([^])|\$\{(\w+)\}|\$(\d\d?)|[$\\]/g, (piece, escaped, name, digits) => {
    if (escaped !== undefined) return escaped as string;
    if (piece.length === 1) fail(`a lone ${piece} in a replacement needs a backslash before it`);
    // `$12` is group 1 and then a 2, unless there is a twelfth group.
    const used = name ?? (Number(digits) > matcher.groupCount() ? digits[0] : digits);
    const group = matcher.group(name ?? Number(used)) ?? "";
    spendOnText(group.length + 1);
    return name ? group : group + digits.slice(used.length);
  });
}

const recent = new Map<string, Regex>();

/** A pattern, or text that spells one. */
export function asRegex(value: Value): Regex {
  if (value instanceof Regex) return value;
  const source = asText(value);
  let regex = recent.get(source);
  if (!regex) {
    if (recent.size === CACHED_PATTERNS) recent.delete(recent.keys().next().value!);
    recent.set(source, (regex = new Regex(source)));
  }
  return regex;
}

import { EvaluationError, ExpressionError, type Span } from "../errors";
import { overLimit, shorten } from "../../core/text";
import { isNumeric, negate } from "../values/numbers";
import type { Value } from "../values/value";
import type { Scanner } from "./scanner";
import { MAX_DEPTH, type Node } from "./tree";

/** What people write out of habit from SQL or JavaScript, and what to write instead. */
const HABITS = new Map(
  Object.entries({
    "===": "write ==",
    "!==": "write !=",
    "<>": "write !=",
    "=": "write == to compare",
    "=>": "write >=",
    "=<": "write <=",
    and: "write &&",
    or: "write ||",
    not: "write !",
    is: "write == or !=",
    like: "match a regular expression with =~",
    between: "write x >= low && x <= high",
  }),
);

/** The grammar of expressions that the two languages share. */
export abstract class Parser {
  /** How tightly each binary operator binds; above 0. */
  protected abstract readonly precedence: ReadonlyMap<string, number>;
  private depth = 0;

  constructor(protected readonly scanner: Scanner) {}

  /** An operand of a binary operator, with its prefixes and suffixes. */
  protected abstract operand(): Node;

  /** What follows a binary operator that has just been passed. */
  protected abstract infix(operator: string, left: Node, start: number, level: number): Node;

  /** Whether the current token, a binary operator, belongs to the expression before it. */
  protected continues(): boolean {
    return true;
  }

  expression(): Node {
    const { scanner } = this;
    const { start } = scanner;
    this.descend();
    let node = this.binary(0);
    if (scanner.accept("?")) {
      const then = this.expression();
      this.expect(":");
      const otherwise = this.expression();
      node = { kind: "choice", test: node, then, otherwise, start, end: scanner.previousEnd };
    } else if (scanner.accept("?:")) {
      node = { kind: "fallback", value: node, otherwise: this.expression(), start, end: scanner.previousEnd };
    }
    this.depth--;
    return node;
  }

  /** Operands joined by operators that bind more tightly than `floor`. */
  protected binary(floor: number): Node {
    const { scanner } = this;
    const { start } = scanner;
    let left = this.operand();
    for (;;) {
      const operator = scanner.token;
      const level = this.precedence.get(operator);
      if (level === undefined || level <= floor || !this.continues()) return left;
      if (operator === "&&" || operator === "||") {
        const operands = [left];
        while (scanner.accept(operator)) operands.push(this.binary(level));
        left = { kind: "logical", operator, operands, start, end: scanner.previousEnd };
      } else {
        left = this.infix(scanner.next(), left, start, level);
      }
    }
  }

  protected join(operator: string, left: Node, right: Node, start: number): Node {
    return { kind: "binary", operator, left, right, start, end: this.scanner.previousEnd };
  }

  /** The current token as a prefix operator, on what `operand` reads. */
  protected prefixed(operand: () => Node): Node {
    const { start } = this.scanner;
    const operator = this.scanner.next();
    const inner = this.nested(operand);
    if (operator === "!") return { kind: "not", operand: inner, start, end: this.scanner.previousEnd };
    if (operator === "-" && inner.kind === "literal" && isNumeric(inner.value)) {
      return this.literal(negate(inner.value), start);
    }
    return this.call(`prefix ${operator}`, [inner], start);
  }

  protected literal(value: Value, start: number): Node {
    return { kind: "literal", value, start, end: this.scanner.previousEnd };
  }

  /** A literal whose value may be refused, such as a number with too many digits. */
  protected checkedLiteral(start: number, read: () => Value): Node {
    try {
      return this.literal(read(), start);
    } catch (error) {
      throw error instanceof EvaluationError ? new ExpressionError(error.reason, this.since(start)) : error;
    }
  }

  protected call(name: string, args: readonly Node[], start: number, nameSpan = this.since(start)): Node {
    return { kind: "call", name, nameSpan, args, start, end: this.scanner.previousEnd };
  }

  /** Items with commas between them, up to and including `closing`. */
  protected separated<T>(closing: string, item: () => T): T[] {
    const items: T[] = [];
    while (this.scanner.token !== closing) {
      items.push(item());
      if (!this.scanner.accept(",")) break;
    }
    this.expect(closing);
    return items;
  }

  protected name(): string {
    return this.scanner.kind === "name" ? this.scanner.next() : this.unexpected("a name");
  }

  protected expect(token: string): void {
    if (!this.scanner.accept(token)) this.unexpected(token);
  }

  protected nested<T>(read: () => T): T {
    this.descend();
    const result = read();
    this.depth--;
    return result;
  }

  protected since(start: number): Span {
    return { start, end: this.scanner.previousEnd };
  }

  protected refuse(message: string, span: Span = this.scanner): never {
    throw new ExpressionError(message, span);
  }

  protected adviceOn(token: string): string | undefined {
    const { text, start } = this.scanner;
    if (token === "," && /^\d,\d{3}$/.test(text.slice(start - 1, start + 4))) return "write numbers without commas";
    return HABITS.get(token.toLowerCase());
  }

  protected unexpected(expected: string): never {
    const { kind, token, previousEnd } = this.scanner;
    if (kind === "end") {
      this.refuse(`expected ${expected}, but the expression ends`, this.since(Math.max(0, previousEnd - 1)));
    }
    const advice = this.adviceOn(token);
    this.refuse(advice ? `unexpected ${token}; ${advice}` : `expected ${expected}, but found ${shorten(token, 40)}`);
  }

  private descend(): void {
    if (++this.depth > MAX_DEPTH) this.refuse(overLimit("levels of nesting", this.depth, MAX_DEPTH));
  }
}

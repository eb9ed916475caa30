import { JAVA_CONSTANTS } from "../functions/java-classes";
import { javaEscapes, type Quoting, readQuoted, slashEscape } from "../syntax/quoted";
import { Scanner } from "../syntax/scanner";
import { ScriptParser } from "../syntax/script-parser";
import { type Node, textIn } from "../syntax/tree";
import { refuseChangesInPlace } from "./in-place";
import { CAST, CLASSES, DECLARATION, LEXICON, PARAMETERS, PRECEDENCE, readNumber, SIGN_PRECEDENCE } from "./lexicon";

const ESCAPE = javaEscapes("\\'\"$");
const QUOTES = new Set(["'", '"', "'''", '"""', "/"]);
const CHANGES_IN_PLACE = /sort|unique|reverse/;
const JAVA_PACKAGE = /java\.(?:lang|util|math|time)\.(?:regex\.)?(?=[A-Z])/y;
/** These reach a script's variables in Groovy, and would be read here as a field that no event has. */
const SCRIPT_OBJECT = /this\.|binding\.(?:variables\b|(?:has|get)Variable)/y;
const GENERIC_TYPE = /(?:List|Set|Map|Collection)<[A-Z]/y;

export class GroovyParser extends ScriptParser {
  protected readonly precedence = PRECEDENCE;
  /** Between brackets, the end of a line does not end a statement. */
  private inBrackets = false;

  constructor(text: string) {
    super(new Scanner(text, LEXICON));
  }

  override script(): Node {
    const script = super.script();
    if (CHANGES_IN_PLACE.test(this.scanner.text)) refuseChangesInPlace(script);
    return script;
  }

  protected acceptDeclaration(): boolean {
    const { scanner } = this;
    if (!scanner.lookingAt(DECLARATION)) return false;
    while (scanner.lookingAt(DECLARATION)) scanner.next();
    return true;
  }

  /** `double rate = 1` converts its value. */
  protected override statement(outermost?: boolean): Node {
    if (this.scanner.token === "switch") this.refuse("switch is not supported in a condition; write if and else");
    if (this.scanner.lookingAt(GENERIC_TYPE)) this.refuse("a type with <…> is not supported; write def");
    const type = this.scanner.lookingAt(DECLARATION)?.[1];
    const node = super.statement(outermost);
    if (node.kind !== "assign" || type === undefined || ["def", "var", "final"].includes(type)) return node;
    return { ...node, value: this.call(`cast to ${type}`, [node.value], node.start) };
  }

  protected branch(): Node {
    return this.scanner.token === "{" ? this.braced() : this.statement();
  }

  protected override condition(): Node {
    this.expect("(");
    return this.enclosed(")");
  }

  protected endStatement(statement: Node, closing: string): void {
    const { scanner } = this;
    const needsNone = scanner.text[scanner.previousEnd - 1] === "}" && ["if", "for"].includes(statement.kind);
    const ended = scanner.token === ";" || needsNone || (scanner.startsLine && !this.adviceOn(scanner.token));
    if (!ended) this.unended(statement, closing);
    while (scanner.token === ";") scanner.next();
  }

  protected override continues(): boolean {
    const { token } = this.scanner;
    return (token !== "+" && token !== "-") || this.onSameLine();
  }

  protected infix(operator: string, left: Node, start: number, level: number): Node {
    const positive = operator.startsWith("!in") ? operator.slice(1) : operator;
    const node =
      positive === "as" || positive === "instanceof"
        ? this.call(`${positive} ${this.typeName()}`, [left], start)
        : this.join(positive, left, this.binary(level), start);
    return positive === operator ? node : { kind: "not", operand: node, ...this.since(start) };
  }

  protected operand(): Node {
    const { scanner } = this;
    const { start, token } = scanner;
    if (token === "-" || token === "+") return this.prefixed(() => this.binary(SIGN_PRECEDENCE));
    if (token === "!" || token === "~") return this.prefixed(() => this.operand());
    const cast = token === "(" ? scanner.lookingAt(CAST) : null;
    if (cast) {
      scanner.seek(start + cast[0].length);
      return this.call(`cast to ${cast[1]}`, [this.nested(() => this.operand())], start);
    }
    return this.suffixed(this.primary(), start);
  }

  private suffixed(primary: Node, start: number): Node {
    const { scanner } = this;
    for (let node = primary; ;) {
      const { token } = scanner;
      if (token === "." || token === "?.") {
        scanner.next();
        node = this.selected(node, start, token === "?.");
      } else if (token === "*.") {
        const at = scanner.start;
        scanner.next();
        const each = this.lambda(["*"], at, () => this.selected(this.reference("*", at), at, true));
        node = this.call("each of", [node, each], start);
      } else if ((token === "[" || token === "?[") && this.onSameLine()) {
        scanner.next();
        node = { kind: "index", target: node, key: this.enclosed("]"), safe: token === "?[", ...this.since(start) };
      } else return node;
    }
  }

  /** What follows a dot: a property or a method. */
  private selected(target: Node, start: number, safe: boolean): Node {
    const { scanner } = this;
    const nameStart = scanner.start;
    const key = QUOTES.has(scanner.token) ? this.quoted() : this.literal(this.name(), nameStart);
    const name = textIn(key);
    if (name === undefined) return { kind: "index", target, key, safe, ...this.since(start) };
    const nameSpan = this.since(nameStart);
    const args = this.arguments();
    if (!args) return { kind: "member", target, name, safe, start, end: scanner.previousEnd };
    return { kind: "method", target, name, nameSpan, args, safe, start, end: scanner.previousEnd };
  }

  /** `(a, b)`, a closure, or both; undefined if neither follows. */
  private arguments(): Node[] | undefined {
    const { scanner } = this;
    if ((scanner.token !== "(" && scanner.token !== "{") || !this.onSameLine()) return undefined;
    const args = scanner.accept("(") ? this.within(true, () => this.separated(")", () => this.expression())) : [];
    if (scanner.token === "{") args.push(this.closure());
    return args;
  }

  private primary(): Node {
    const { scanner } = this;
    const { kind, start, token } = scanner;
    if (kind === "name") return this.named();
    if (kind === "number") {
      scanner.next();
      return this.checkedLiteral(start, () => readNumber(token));
    }
    if (QUOTES.has(token)) return this.quoted();
    if (token === "{") return this.closure();
    if (scanner.accept("[")) return this.within(true, () => this.collection(start));
    if (!scanner.accept("(")) this.unexpected("a value");
    return this.enclosed(")");
  }

  private named(): Node {
    const { scanner } = this;
    const { start } = scanner;
    if (scanner.lookingAt(SCRIPT_OBJECT)) {
      this.refuse(`${scanner.token} is not supported; name a field alone, and test for it with != null`);
    }
    const qualifier = scanner.lookingAt(JAVA_PACKAGE);
    if (qualifier) scanner.seek(start + qualifier[0].length);
    const first = scanner.next();
    let name = first;
    if (name === "new" && scanner.kind === "name") name = `new ${this.typeName()}`;
    else if ((qualifier || CLASSES.has(name)) && scanner.accept(".")) name += `.${this.name()}`;
    const nameSpan = this.since(start);
    const args = scanner.token === "(" ? this.arguments() : undefined;
    if (args) return this.call(name, args, start, nameSpan);
    if (name === first && !qualifier) return this.reference(name, start);
    if (!JAVA_CONSTANTS.has(name)) this.refuse(`${name} is not supported`, nameSpan);
    return this.literal(JAVA_CONSTANTS.get(name), start);
  }

  private typeName(): string {
    let name = this.name();
    while (/^(?:java|lang|util|math)$/.test(name) && this.scanner.accept(".")) name = this.name();
    return name;
  }

  /** A list or a map, after its opening bracket. */
  private collection(start: number): Node {
    const { scanner } = this;
    if (scanner.accept(":")) {
      this.expect("]");
      return this.call("map of", [], start);
    }
    let isMap: boolean | undefined;
    const items = this.separated("]", () => {
      const bareKey = scanner.kind === "name" && scanner.lookingAt(/[^\s!-#%-/:-@[-^{-~]+\s*:/y);
      const keyStart = scanner.start;
      const first = bareKey ? this.literal(scanner.next(), keyStart) : this.expression();
      isMap ??= scanner.token === ":";
      if (!isMap) return [first];
      this.expect(":");
      return [first, this.expression()];
    });
    return this.call(isMap ? "map of" : "list of", items.flat(), start);
  }

  private closure(): Node {
    const { scanner } = this;
    const { start } = scanner;
    scanner.next();
    const parameter = (): string => {
      this.acceptDeclaration();
      return this.name();
    };
    const parameters = scanner.lookingAt(PARAMETERS) ? this.separated("->", parameter) : ["it"];
    return this.lambda(parameters, start, () => {
      const body = this.within(false, () => this.statements("}"));
      this.expect("}");
      return body;
    });
  }

  private quoted(): Node {
    const { text, start, token: quote } = this.scanner;
    const escape = quote === "/" ? slashEscape : ESCAPE;
    const embedded = quote[0] === "'" ? undefined : (at: number) => this.embedded(at, quote);
    const node = readQuoted(text, start, { quote, escape, embedded });
    this.scanner.seek(node.end);
    return node;
  }

  /** `${expression}` or `$card.country`. */
  private embedded(at: number, quote: string): ReturnType<NonNullable<Quoting["embedded"]>> {
    const { scanner } = this;
    if (scanner.text[at] !== "$") return undefined;
    if (scanner.text[at + 1] === "{") {
      scanner.seek(at + 2);
      const inner = this.expression();
      return scanner.token === "}" ? [inner, scanner.end] : this.unexpected("}");
    }
    const path = /^[\p{L}_][\p{L}\w]*(?:\.[\p{L}_][\p{L}\w]*)*/u.exec(scanner.text.slice(at + 1));
    if (!path)
      return quote === "/" ? undefined : this.refuse("for a dollar sign write \\$", { start: at, end: at + 1 });
    const [first, ...rest] = path[0].split(".");
    let node = this.reference(first, at + 1);
    for (const name of rest) {
      node = { kind: "member", target: node, name, safe: false, start: at + 1, end: node.end + 1 + name.length };
    }
    return [node, node.end];
  }

  private enclosed(closing: string): Node {
    const inner = this.within(true, () => this.expression());
    this.expect(closing);
    return inner;
  }

  private within<T>(brackets: boolean, read: () => T): T {
    const before = this.inBrackets;
    this.inBrackets = brackets;
    const result = read();
    this.inBrackets = before;
    return result;
  }

  private onSameLine(): boolean {
    return this.inBrackets || !this.scanner.startsLine;
  }
}

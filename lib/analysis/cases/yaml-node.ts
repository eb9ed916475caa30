import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Scalar } from "yaml";
import { markDecimal } from "../../core/json";
import { didYouMean } from "../../core/nearest";
import { CasesError } from "./case";

interface YamlSource {
  readonly name: string;
  readonly document: Document;
  readonly lines: LineCounter;
  values: number;
}

/** Aliases can make a small file stand for a huge or endless value. */
const MAX_VALUES = 1_000_000;
const MAX_DEPTH = 64;

/** A place in a YAML file. Each reader gives its value, or throws a `CasesError` that names the place. */
export class YamlNode {
  private readonly node: unknown;

  private constructor(
    written: unknown,
    private readonly source: YamlSource,
    private readonly offset: number,
  ) {
    this.node = isAlias(written)
      ? (written.resolve(source.document) ?? this.fail(`there is no anchor &${written.source} before this`))
      : written;
  }

  static parse(written: string, name: string): YamlNode {
    // A code fence comes along when cases are copied from a page.
    const text = written.replace(/\r\n?/g, "\n").replace(/^```\w*$/gm, "");
    const lines = new LineCounter();
    const document = parseDocument(text, {
      lineCounter: lines,
      intAsBigInt: true,
      prettyErrors: false,
      uniqueKeys: false,
    });
    const source = { name, document, lines, values: 0 };
    const [fault] = [...document.errors, ...document.warnings];
    const cause = fault?.code === "MULTIPLE_DOCS" ? "a second document starts here" : fault?.message;
    const oddSpace = text.search(/(?<=^ *-?|:)\u00a0/m);
    if (fault && oddSpace >= 0) new YamlNode(null, source, oddSpace).fail("this is a no-break space: type a plain one");
    if (fault) new YamlNode(null, source, fault.pos[0]).fail(`not valid YAML: ${cause}`);
    return new YamlNode(document.contents, source, document.contents?.range[0] ?? 0);
  }

  get line(): number {
    return this.source.lines.linePos(this.offset).line;
  }

  get isList(): boolean {
    return isSeq(this.node);
  }

  get isEmpty(): boolean {
    return this.node == null || (isScalar(this.node) && this.node.value === null);
  }

  fail(cause: string): never {
    const { line, col } = this.source.lines.linePos(this.offset);
    throw new CasesError(this.source.name, Math.max(line, 1), Math.max(col, 1), cause);
  }

  /** As it was written, whatever YAML would make of it. */
  text(what: string): string {
    if (!isScalar(this.node) || this.isEmpty) this.fail(`expected ${what}`);
    return this.node.source ?? String(this.node.value);
  }

  /** Text that `parse` accepts. */
  parsed<T>(what: string, parse: (text: string) => T): T {
    const text = this.text(what);
    try {
      return parse(text);
    } catch (error) {
      return this.fail((error as Error).message);
    }
  }

  list(what: string): YamlNode[] {
    if (!isSeq(this.node)) this.fail(`expected ${what}`);
    return this.node.items.map((item) => this.child(item));
  }

  /** A list, or one item that stands for a list of itself. */
  oneOrMore(): YamlNode[] {
    return this.isList ? this.list("a list") : [this];
  }

  pairs(what: string): { name: string; key: YamlNode; value: YamlNode }[] {
    if (!isMap(this.node)) this.fail(`expected ${what}`);
    const names = new Set<string>();
    return this.node.items.map((pair) => {
      const key: YamlNode = this.child(pair.key);
      const name = key.text("a name");
      if (name === "<<") key.fail("<< does not merge here: put shared fields under defaults");
      if (names.has(name)) key.fail(`${name} is given twice`);
      // `{a:1}` and `{a: 1,000}` are valid YAML, but not what their author meant.
      if (pair.value === null)
        key.fail(`${name} has no value: write a colon and a space after a name, and numbers without commas`);
      names.add(name);
      return { name, key, value: this.child(pair.value) };
    });
  }

  fields<Name extends string>(what: string, known: readonly Name[]): Partial<Record<Name, YamlNode>> {
    const pairs = this.pairs(what);
    const stray = pairs.find(({ name }) => !known.includes(name as Name));
    stray?.key.fail(
      `unknown field ${stray.name}${didYouMean(stray.name, known) || `; ${what} can have ${known.join(", ")}`}`,
    );
    return Object.fromEntries(pairs.map(({ name, value }) => [name, value])) as Partial<Record<Name, YamlNode>>;
  }

  /** What the same data would be as a JSON event. */
  value(depth = 0): unknown {
    if (depth > MAX_DEPTH) this.fail(`nested too deep: ${depth} levels (limit ${MAX_DEPTH})`);
    if (++this.source.values > MAX_VALUES) this.fail(`too many values: ${this.source.values} (limit ${MAX_VALUES})`);
    if (!isMap(this.node) && !isSeq(this.node)) return isScalar(this.node) ? this.scalar(this.node) : null;

    const parts = this.isList ? this.list("a list").map((value, name) => ({ name, value })) : this.pairs("fields");
    const values = parts.map(({ name, value }) => [name, value.value(depth + 1)] as const);
    const container = this.isList ? values.map(([, value]) => value) : Object.fromEntries(values);
    for (const { name, value } of parts) if (value.isWholeDecimal) markDecimal(container, name);
    return container;
  }

  private get isWholeDecimal(): boolean {
    return isScalar(this.node) && Number.isInteger(this.node.value);
  }

  /** As in CSV, a value is a number only if JSON would write it so: `007` and `0x1F` are text. */
  private scalar({ value, source = "" }: Scalar): unknown {
    if (typeof value !== "number" && typeof value !== "bigint")
      return typeof value === "object" && value !== null ? source : value;
    if (!/^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/.test(source)) return source;
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  }

  private child(node: unknown): YamlNode {
    return new YamlNode(node, this.source, (isNode(node) ? node.range?.[0] : undefined) ?? this.offset);
  }
}

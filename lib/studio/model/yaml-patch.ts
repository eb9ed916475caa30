import {
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  Pair,
  parseDocument,
  Scalar,
  YAMLMap,
  YAMLSeq,
} from "yaml";

type YamlField = Pair<Scalar, unknown>;

/**
 * Remembers which node of the YAML text each object in `root` was read from. The function that it returns writes
 * `root`, as it is by then, back through those nodes. So comments, quotes and layout follow a part that was moved or
 * renamed. Aliases and merge keys are written out in full.
 */
export function trackYaml(text: string, root: object): () => string {
  const document = parseDocument(text, { merge: true, schema: "core", stringKeys: true });
  const nodes = new Map<unknown, YAMLMap | YAMLSeq>();

  function track(value: unknown, node: unknown, isListItem = false): void {
    if (!isCollection(node) || typeof value !== "object" || value === null) return;
    nodes.set(value, node);
    // The parser gives the comment above a first item to the collection, where it would stay when the item moves.
    const first = isMap(node) ? node.items[0]?.key : node.items[0];
    if (!node.flow && node.commentBefore && isNode(first) && !first.commentBefore && !isListItem)
      [first.commentBefore, node.commentBefore] = [node.commentBefore, undefined];
    for (const [key, part] of Object.entries(value))
      track(part, node.get(isSeq(node) ? Number(key) : key, true), isSeq(node));
  }

  /** `old` stood in the value's place. A new node takes over its comments. */
  function nodeOf(value: unknown, old: unknown, depth: number): Node {
    const isPlain = typeof value !== "object" || value === null;
    if (isPlain && isScalar(old) && old.value === value) return Object.assign(old, { anchor: undefined });
    const known = nodes.get(value);
    const node = known ?? (isPlain ? new Scalar(value) : Array.isArray(value) ? new YAMLSeq() : new YAMLMap());
    node.anchor = undefined;
    if (!known && isNode(old)) Object.assign(node, { comment: old.comment, commentBefore: old.commentBefore });
    if (isScalar(node)) {
      if (isScalar(old) && typeof value === "string" && old.value !== "") node.type = old.type;
      return node;
    }
    if (isSeq(node)) fillList(node, value as unknown[], depth);
    else fillMapping(node, value as object, depth);
    const parts = node.items.map((item) => (item instanceof Pair ? item.value : item));
    const isFlat = parts.every((part) => isScalar(part) || (isSeq(part) && part.flow));
    if (!known) node.flow = isFlat && (isSeq(node) || (depth > 1 && old !== IN_LIST));
    return node;
  }

  function fillList(list: YAMLSeq, items: readonly unknown[], depth: number): void {
    const oldAt = (index: number): unknown => (isScalar(list.items[index]) ? list.items[index] : IN_LIST);
    list.items = items.map((item, index) => nodeOf(item, oldAt(index), depth + 1));
    // The library pads both kinds of brackets or neither, and people write `{ a: b }` but `[a, b]`.
    list.toString = (context, ...rest) =>
      YAMLSeq.prototype.toString.call(
        list,
        context && list.flow ? { ...context, flowCollectionPadding: "" } : context,
        ...rest,
      );
  }

  function fillMapping(mapping: YAMLMap, value: object, depth: number): void {
    const old = mapping.items as YamlField[];
    const renamed = new Set(old.filter(({ key }) => !Object.hasOwn(value, String(key.value))));
    mapping.items = Object.entries(value).map(([name, part], index) => {
      const field =
        old.find(({ key }) => key.value === name) ??
        [...renamed].find((each) => each.value === nodes.get(part) || each === old[index]);
      if (field) renamed.delete(field);
      const { comment, commentBefore, spaceBefore } = field?.key ?? {};
      const key = Object.assign(new Scalar(name), { comment, commentBefore, spaceBefore });
      return new Pair(key, nodeOf(part, field?.value, depth + 1));
    });
  }

  track(root, document.contents);
  return () => {
    const firstKey = (): Scalar | undefined =>
      (isMap(document.contents) ? document.contents.items[0]?.key : undefined) as Scalar;
    // The comment that opens the text belongs to the whole rule, whichever field comes first.
    const first = firstKey();
    const heading = first?.commentBefore;
    if (first) first.commentBefore = undefined;
    nodeOf(root, undefined, 0);
    const next = firstKey();
    if (next && heading) next.commentBefore = [heading, next.commentBefore].filter(Boolean).join("\n");
    return document.toString({ lineWidth: 0, singleQuote: false, indentSeq: !/^\w+:\r?\n- /m.test(text) });
  };
}

/** Stands for the old value of a list's item. A new mapping there is a step, which gets a line of its own. */
const IN_LIST = Symbol("in a list");

import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../rule/json/place";
import { type Draft, type DraftNode, nodesOf } from "../../rule/model/draft";
import type { EdgeType, Mode } from "../../rule/model/rule";
import { MODE_WORDS, RESERVED_STEP_NAMES, WHEN_STEP } from "../../rule/yaml/short-steps";
import { isSameCondition, type Spelling, VENDOR_SPELLING, writeCondition } from "./condition";
import { isShort, type Json, jsonOf, objectIn, refill, setField } from "./document";
import { allSteps, type CountForm, countInEffect, isAbsence, onceOnly, type StepForm } from "./form";
import { CONDITION_FIELDS, languageOf, shortFieldsOf } from "./read-form";
import { setKey, setOptionalCondition, timeValue, wholeNumberValue } from "./write-entries";

/** A step as the source has it. */
interface Original {
  readonly form: StepForm;
  readonly node: DraftNode;
  /** In the short form, the list's item that holds it: `{ name: … }`. */
  readonly item?: Json;
}

/** What all the steps of one rule are written with. */
interface StepWriter {
  readonly originals: ReadonlyMap<number, Original>;
  readonly spelling: Spelling;
}

/** Makes the draft's steps, which `before` was read from, those of `steps`. */
export function writeSteps(steps: readonly StepForm[], before: readonly StepForm[], draft: Draft): void {
  const root = jsonOf(draft);
  const nodes = nodesOf(draft.chain);
  const items = new Map<DraftNode, Json>();
  const findItems = (chain: readonly DraftNode[], list: unknown): void =>
    chain.forEach((node, index) => {
      if (Array.isArray(list)) items.set(node, list[index] as Json);
      const { steps: inOrder, anyOrder } = node.place.path === "$.anyOrder" ? root : shortFieldsOf(node);
      if (node.group) findItems(node.group.nodes, inOrder ?? anyOrder);
    });
  if (isShort(draft)) findItems(draft.chain.nodes, root.steps);
  const originals = new Map(
    allSteps(before).map((form, index) => [form.id, { form, node: nodes[index], item: items.get(nodes[index]) }]),
  );
  const writer = { originals, spelling: { isShort: isShort(draft), language: languageOf(draft) } };
  if (isShort(draft)) return writeShortRoot(root, steps, writer);
  if (jsonOf(nodes[0]) === root) {
    // The root's steps come in any order. It becomes a plain root that holds such a group.
    originals.delete(before[0].id);
    for (const name of ["order", "atLeast"]) delete root[name];
  }
  writeVendorGraph(root, steps, false, writer);
}

/** A rule that was written with `when` or `anyOrder` keeps that spelling for as long as it can say the rule. */
function writeShortRoot(root: Json, steps: readonly StepForm[], writer: StepWriter): void {
  const list = shortList(root.steps, steps, false, writer);
  const [[name, body]] = Object.entries(list[0]);
  const fields = isRecord(body) ? body : { where: body };
  const hasOnly = (...names: string[]): boolean =>
    list.length === 1 && Object.keys(fields).every((field) => names.includes(field));
  if (root.when != null && name === WHEN_STEP && hasOnly("where")) root.when = fields.where ?? true;
  else if (root.anyOrder != null && name === "anyOrder" && hasOnly("anyOrder", "atLeast")) {
    for (const field of ["anyOrder", "atLeast"]) setField(root, field, fields[field]);
  } else {
    for (const field of ["when", "anyOrder", "atLeast"]) delete root[field];
    root.steps = list;
  }
}

/** Refills the old list, if there is one, since its comments hang on it. */
function shortList(old: unknown, steps: readonly StepForm[], isAnyOrder: boolean, writer: StepWriter): Json[] {
  const items = steps.map((step, index) => shortItem(step, edgeOf(step, index === 0 || isAnyOrder), writer));
  if (!Array.isArray(old)) return items;
  old.splice(0, old.length, ...items);
  return old as Json[];
}

function shortItem(step: StepForm, edge: EdgeType, writer: StepWriter): Json {
  const { spelling } = writer;
  const { form: old, node, item = {} } = writer.originals.get(step.id) ?? {};
  const isRootGroup = node?.place.path === "$.anyOrder";
  const fields = isRootGroup ? { anyOrder: node.place.value } : node ? shortFieldsOf(node) : {};
  const wasSpeltOut = fields === node?.place.value && Object.keys(fields).length <= 1;
  writeScope(fields, step, old, true);

  const oldField = [...CONDITION_FIELDS, "steps", "anyOrder"].find((name) => name in fields);
  let [field, content] = [step.kind === "sequence" ? "steps" : "anyOrder", oldField && fields[oldField]];
  if (step.kind !== "step") content = shortList(content, step.steps, step.kind === "anyOrder", writer);
  else {
    field = edge === "NOT_FOLLOW" ? "without" : edge === "NOT_NEXT" ? "notNext" : "where";
    if (!isSameCondition(step.condition, old?.condition))
      content = writeCondition(step.condition, content, spelling) ?? true;
  }
  if (oldField)
    refill(
      fields,
      Object.entries(fields).map(([name, value]) => (name === oldField ? [field, content] : [name, value])),
    );
  else if (content !== undefined || field !== "where") fields[field] = content ?? true;

  if (edge !== old?.edge) setField(fields, "follows", isAbsence(step) ? undefined : modeWord(edge as Mode));
  if (isRootGroup || step.atLeast !== old?.atLeast || step.kind !== old.kind)
    setField(fields, "atLeast", atLeastOf(step));
  writeShortCount(fields, countInEffect(step, spelling.language), old?.count ?? onceOnly(spelling.language), spelling);

  const isPlain = Object.keys(fields).join() === "where" && !isRecord(fields.where) && !wasSpeltOut;
  return refill(item, [[step.knownAs, isPlain && !RESERVED_STEP_NAMES.includes(step.knownAs) ? fields.where : fields]]);
}

function writeShortCount(fields: Json, count: CountForm, old: CountForm, spelling: Spelling): void {
  // `times: 0+` also says that the step is optional, so the two are written together.
  if ((["often", "min", "max", "optional"] as const).some((name) => count[name] !== old[name])) {
    const [min, max] = [count.min, count.max].map((typed) => wholeNumberValue(typed) ?? "");
    setField(
      fields,
      "times",
      { once: undefined, exactly: min, more: `${min}+`, between: `${min}-${max}` }[count.often],
    );
    setField(fields, "optional", count.optional || undefined);
    if (count.often === "once") for (const name of ["repeats", "greedy"]) delete fields[name];
  }
  if (count.repeat !== old.repeat) setField(fields, "repeats", modeWord(count.repeat));
  if (count.greedy !== old.greedy) setField(fields, "greedy", count.greedy || undefined);
  if (count.gap !== old.gap) setField(fields, "gap", timeValue(count.gap, true));
  if (!isSameCondition(count.until, old.until)) setOptionalCondition(fields, "until", count.until, spelling);
}

/** An edge that still leads to the same node is kept, with whatever else it holds. */
function writeVendorGraph(graph: Json, steps: readonly StepForm[], isAnyOrder: boolean, writer: StepWriter): void {
  const [oldNodes, oldEdges] = [graph.nodes, graph.edges].map((list) => (Array.isArray(list) ? (list as Json[]) : []));
  const nodes = steps.map((step) => vendorNode(step, writer));
  const edges = (isAnyOrder ? [] : steps.slice(1)).map((step, index) => {
    const old = writer.originals.get(step.id)?.form;
    const edge = oldEdges.find(({ target }) => target === old?.name);
    const type = edge && step.edge === old?.edge ? {} : { type: step.edge };
    return { ...edge, source: steps[index].knownAs, target: step.knownAs, ...type };
  });
  const isSameChain = !isAnyOrder && nodes.length === oldNodes.length && nodes.every((node) => oldNodes.includes(node));
  const isSameOrder = isSameChain && steps.every((step, index) => index === 0 || steps[index - 1].id < step.id);
  if (!isSameOrder) graph.nodes = nodes;
  if (edges.length > 0 || oldEdges.length > 0) graph.edges = edges;
}

function vendorNode(step: StepForm, writer: StepWriter): Json {
  const { form: old, node } = writer.originals.get(step.id) ?? {};
  const json = node ? jsonOf(node) : { name: "", type: step.kind === "step" ? "ATOMIC" : "COMPOSITE" };
  json.name = step.knownAs;
  const count = countInEffect(step, "AVIATOR");
  if (!isDeepStrictEqual(count, old?.count)) writeQuantifier(objectIn(json, "quantifier"), count, old?.count);
  if (step.kind !== "step") {
    if (step.kind !== old?.kind) setField(json, "order", step.kind === "anyOrder" ? "ANY" : undefined);
    if (step.kind !== old?.kind || step.atLeast !== old.atLeast) setField(json, "atLeast", atLeastOf(step));
    writeVendorGraph(json, step.steps, step.kind === "anyOrder", writer);
  } else if (!isSameCondition(step.condition, old?.condition)) {
    const written = typeof json.condition === "string" ? undefined : json.condition;
    json.condition = writeCondition(step.condition, written, VENDOR_SPELLING) ?? null;
  }
  writeScope(json, step, old, false);
  return json;
}

function writeQuantifier(quantifier: Json, count: CountForm, old: CountForm | undefined): void {
  const { often, optional, greedy } = count;
  const kind = often === "once" ? "SINGLE" : often === "more" ? "LOOPING" : "TIMES";
  quantifier.properties = [kind, optional && "OPTIONAL", greedy && "GREEDY"].filter(Boolean);
  setField(quantifier, "details", undefined);
  if (!isSameCondition(count.until, old?.until))
    setOptionalCondition(quantifier, "untilCondition", count.until, VENDOR_SPELLING);
  if (often === "once") return setField(quantifier, "times", undefined);
  quantifier.consumingStrategy = count.repeat;
  const [from, to] = [count.min, often === "between" ? count.max : count.min].map(
    (typed) => wholeNumberValue(typed) ?? "",
  );
  const times = Object.assign(objectIn(quantifier, "times"), { from, to });
  if (count.gap !== old?.gap) setField(times, "windowTime", timeValue(count.gap, false));
}

function writeScope(json: Json, step: StepForm, old: StepForm | undefined, short: boolean): void {
  if (step.from !== old?.from) setField(json, "from", step.from.trim() || undefined);
  if (step.by !== old?.by) setKey(json, step.by, short);
}

/** A step that follows no other has no contiguity. */
function edgeOf(step: StepForm, followsNone: boolean): EdgeType {
  return followsNone && !isAbsence(step) ? "SKIP_TILL_NEXT" : step.edge;
}

function atLeastOf({ kind, atLeast }: StepForm): unknown {
  return kind === "anyOrder" ? wholeNumberValue(atLeast) : undefined;
}

function modeWord(mode: Mode): string | undefined {
  return mode === "SKIP_TILL_NEXT" ? undefined : MODE_WORDS[mode];
}

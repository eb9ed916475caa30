// Finds the numbers of a rule that an analyst may want to tune: those in its conditions, its counts and its durations.
import { stringifyJson } from "../core/json";
import { shorten } from "../core/text";
import { canonicalPattern } from "../rule/json/canonical";
import { isRecord } from "../rule/json/place";

export interface RuleNumber {
  /** Says where it stands, with ⟨ ⟩ around it. */
  readonly label: string;
  readonly value: number;
  /** A count or a duration, which cannot have a fraction. */
  readonly isWhole: boolean;
  /** The name that a condition compares with it directly, as in `spent > 10000`. */
  readonly comparedWith?: string;
}

interface Slot extends RuleNumber {
  set(value: number): void;
}

/** Quoted text, a pattern after `=~` and a comment are matched first, so that the digits in them are passed over. */
const TOKEN =
  /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|~\s*\/(?:\\.|[^/\\])*\/|\/\/.*|##.*|(?<![\w.$[])((?:(?<=[<>=]\s*)-)?\d[\d_]*(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w]|\.\d)/gi;
const NAME_BEFORE = /(?:^|[(!?:]|&&|\|\|)\s*([A-Za-z_]\w*)\s*(?:[<>]=?|==)\s*$/;
const NAME_AFTER = /^\s*(?:[<>]=?|==)\s*([A-Za-z_]\w*)\s*(?:$|[)?:]|&&|\|\|)/;
const OPERAND_START = /(?:^|[(?:]|&&|\|\|)\s*$/;
const OPERAND_END = /^\s*(?:$|[)?:]|&&|\|\|)/;
const CONTEXT = 30;
const DURATIONS: Record<string, string> = {
  time: "within",
  window: "over",
  windowTime: "each repeat within",
  suppress: "quiet after an alert for",
  warmUp: "warm-up of",
};

export function numbersOf(pattern: string): RuleNumber[] {
  return slotsOf(canonicalPattern(pattern)).map(({ set: _set, ...number }) => number);
}

/** The pattern, in the vendor's form, with another value for one of the numbers that `numbersOf` lists. */
export function withNumber(pattern: string, index: number, value: number): string {
  const json = canonicalPattern(pattern);
  slotsOf(json)[index].set(value);
  return stringifyJson(json);
}

function slotsOf(root: object): Slot[] {
  const slots: Slot[] = [];
  function visit(part: unknown, field: string, owner: string): void {
    if (Array.isArray(part)) return part.forEach((item) => visit(item, field, owner));
    // What an alert carries does not decide whether there is one.
    if (!isRecord(part) || (field === "alert" && owner === "")) return;
    const name = field === "nodes" ? String(part.name) : field === "having" ? "final check" : owner;
    const prefix = name && `${name}: `;
    if (typeof part.expression === "string") slots.push(...literalsOf(part, part.expression, prefix));
    if (field === "times" && typeof part.from === "number") slots.push(countOf(part, part.from, prefix));
    if (typeof part.size === "number" && typeof part.unit === "string") {
      const label = `${prefix}${DURATIONS[field] ?? field} ⟨${part.size}⟩ ${part.unit.toLowerCase()}`;
      slots.push({ label, value: part.size, isWhole: true, set: (value) => void (part.size = value) });
    }
    for (const [key, child] of Object.entries(part)) visit(child, key, field === "aggregates" ? key : name);
  }
  visit(root, "", "");
  return slots;
}

function countOf(times: Record<string, unknown>, from: number, prefix: string): Slot {
  const set = (value: number): void =>
    void Object.assign(times, { from: value, to: times.to === from ? value : Math.max(value, Number(times.to)) });
  return { label: `${prefix}⟨${from}⟩ times`, value: from, isWhole: true, set };
}

function literalsOf(condition: Record<string, unknown>, text: string, prefix: string): Slot[] {
  return [...text.matchAll(TOKEN)].flatMap(({ 1: digits, index }) => {
    if (digits === undefined) return [];
    const [before, after] = [text.slice(0, index), text.slice(index + digits.length)];
    const lead = before.length > CONTEXT ? `…${before.slice(-CONTEXT)}` : before;
    const left = OPERAND_END.test(after) ? NAME_BEFORE.exec(before) : undefined;
    const right = OPERAND_START.test(before) ? NAME_AFTER.exec(after) : undefined;
    // In Aviator, `a / 2.0` and `a / 2` differ, so a number that had a point keeps one.
    const written = (value: number): string =>
      digits.includes(".") && Number.isInteger(value) ? value.toFixed(1) : String(value);
    return {
      label: `${prefix}${lead}⟨${digits}⟩${shorten(after, CONTEXT)}`,
      value: Number(digits.replaceAll("_", "")),
      isWhole: false,
      comparedWith: (left ?? right)?.[1],
      set: (value) =>
        void (condition.expression = before + (value < 0 ? `(${written(value)})` : written(value)) + after),
    };
  });
}

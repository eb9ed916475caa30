import { stringifyJson } from "../../core/json";
import type { ConditionClass } from "../model/registry";
import type { Outcome, ProcessFunction } from "../model/rule";

const DEMO_PACKAGES = ["com.ververica.cep.demo", "com.alibaba.ververica.cep.demo"];
const BANK_PACKAGE = "xxxpackage.dynamic.cep.core";

/** Stands for a class whose one argument is its Aviator expression. */
export const FROM_ARGUMENT = Symbol("from argument");

function inDemo<Entry>(name: string, entry: Entry): Record<string, Entry> {
  return Object.fromEntries(DEMO_PACKAGES.map((prefix) => [`${prefix}.${name}`, entry]));
}

/** The condition classes of the vendor's examples. Most are Aviator expressions, which can be indexed and explained. */
export const VENDOR_CONDITIONS: Readonly<Record<string, string | typeof FROM_ARGUMENT | ConditionClass>> = {
  ...inDemo("condition.StartCondition", "action == 0"),
  ...inDemo("condition.MiddleCondition", "string.contains(name, 'middle')"),
  ...inDemo("condition.EndCondition", "action != 1"),
  ...inDemo<typeof FROM_ARGUMENT>("condition.CustomMiddleCondition", FROM_ARGUMENT),
  [`${BANK_PACKAGE}.EndCondition`]: "action != 1",
  "org.apache.flink.cep.pattern.conditions.CustomMiddleCondition": {
    fields: ["customerClass"],
    readsHistory: false,
    test: ({ customerClass }, { args }) =>
      customerClass != null && typeof customerClass !== "object" && args.includes(String(customerClass)),
  },
};

export const VENDOR_FUNCTIONS: Readonly<Record<string, ProcessFunction>> = {
  ...inDemo("dynamic.DemoPatternProcessFunction", announce),
  [`${BANK_PACKAGE}.DemoPatternProcessFunction`]: announce,
};

function announce({ kind, ruleId, ruleVersion, events }: Outcome): string {
  const sequence = Object.entries(events).map(([step, taken]) => `${step}: ${stringifyJson(taken)}`);
  const what = kind === "match" ? "A match" : "A timed-out partial match";
  return `${what} for Pattern of (id, version): (${ruleId}, ${ruleVersion}) is found. The event sequence: ${sequence.join(", ")}`;
}

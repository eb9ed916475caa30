import type { Event } from "../core/event";
import { didYouMean } from "../core/nearest";
import { locateFaults, treesOf } from "../rule/json/locate";
import { checkRule } from "../rule/lint/check";
import { type Fault, isError } from "../rule/model/fault";
import type { Registry } from "../rule/model/registry";
import type { Content } from "./api";

export interface Review {
  readonly isValid: boolean;
  /** In the builder's words, with their lines and columns in the pattern's text. */
  readonly faults: readonly Fault[];
  readonly description: string;
  /** The names of the lists that exist, if the pattern uses any. */
  readonly lists: readonly string[];
}

export interface ReviewOptions {
  readonly registry?: Registry;
  readonly samples: readonly Event[];
  /** It is called only for a pattern that uses a list, since it asks the database. */
  listNames(): Promise<string[]>;
}

/** The check names the fields of a pattern's text and the command's flags. These are the page's words for them. */
const REWORDINGS: readonly (readonly [RegExp, string])[] = [
  [/ends in (NOT_FOLLOW needs a window|without needs within)/, "ends in “must not happen” needs “Expires after”"],
  [/set (options\.release to "immediate"|release: immediate)/, "tick “Alert at once”"],
  [
    /no window, so runs never expire: .*/,
    "runs never expire, so each is stored until it completes or is too old; set “Expires after”",
  ],
  [
    /as (a PREVIOUS_AND_CURRENT window|betweenSteps) does not limit repeats; add .*/,
    "as a time counted from each step's event does not limit repeats; set “Each repeat within”",
  ],
  [
    /under (NO_SKIP|noSkip),(.*); .*/,
    "with “Report every overlap”,$2; change “After a match”, or stay quiet after an alert",
  ],
  [
    /(repeating under SKIP_TILL_ANY|repeats: any) tries every combination/,
    "“Any combination” keeps a run for each combination",
  ],
  [/under (SKIP_TILL_ANY|follows: any) each/, "with “comes later, trying each”, each"],
  [/is a NOT step/, "is a step that must not happen"],
  [/set (options\.)?warmUp to/, "set “Warm up for” to"],
  [/^warmUp waits/, "“Warm up for” waits"],
  [/^this has no effect on a rule of one event/, "“Expires after” has no effect on a rule of one event"],
  [/the target of a NOT_\w+ edge/, "a step that must not happen"],
  [/a NOT_\w+ edge must lead to a step, not to a group/, "only a single step can be one that must not happen"],
  [/this greedy loop(.*)remove greedy/, "this repeat$1untick “Take as many as there are”"],
  [/\b(GREEDY|greedy)(?= (needs|on a group|has no|is ))/, "“Take as many as there are”"],
  [/, but maxRuns is ([\d,]+) and(.*), or raise maxRuns/, ", but a key keeps at most $1 and$2"],
  [/use aggregates, such as \{.*/, "add an aggregate"],
  [
    /write count: "\*", and put the condition under where/,
    "leave “Of” empty, and put the condition under “Which events count”",
  ],
  [/key \(by\)/, "key"],
  [/a new seenBefore/, "a new “Seen before”"],
  [/a new avg/, "a new average"],
  [/a new stddev/, "a new standard deviation"],
  [/with --types (\S+) or a source's fields/, "with “Types” under Try, as in $1, or in its source"],
  [/, so give --sources/, ""],
];
const FLINK_ONLY = /(^|: )differs from Flink \(/;

/** What is wrong with a draft, and what it means. */
export async function review(content: Content, { registry, samples, listNames }: ReviewOptions): Promise<Review> {
  const row = { ...content, id: "draft", version: 1 };
  const alone = checkRule(row, { registry });
  // The samples may be another topic's, so what only they show never keeps a rule from being published.
  const found =
    alone.rule && samples.length > 0
      ? checkRule(row, { registry, samples }).faults.map((fault): Fault => ({ ...fault, severity: "warning" }))
      : alone.faults;
  const lists = /inList|lookup/.test(content.pattern) ? await listNames() : [];
  // It is a warning, since the draft can still be tried with a list that is given as a file or by a recipe.
  const missing = (alone.rule?.lists ?? [])
    .filter((name) => !lists.includes(name))
    .map((name): Fault => {
      const message = `make the list ${name} under Lists before you publish, since it does not exist${didYouMean(name, lists)}`;
      return { severity: "warning", path: "$", message };
    });
  const [tree] = treesOf(content.pattern);
  const faults = [...(tree ? locateFaults(found, tree) : found), ...missing];
  return {
    isValid: !faults.some(isError),
    // How a rule differs from Flink matters when migrating, for which there is `lambda-cep check`.
    faults: faults.filter(({ message }) => !FLINK_ONLY.test(message)).map(inBuilderWords),
    description: alone.description,
    lists,
  };
}

function inBuilderWords(fault: Fault): Fault {
  return { ...fault, message: REWORDINGS.reduce((text, [words, own]) => text.replace(words, own), fault.message) };
}

import { type Event, type FieldPath, readField } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import { scopesIn } from "../engine/scope";
import { ALERTS_SOURCE, type Rule } from "../rule/model/rule";
import { counted } from "./wording";

/** The rules whose steps and aggregates read the same sources by the same key fields. */
interface Coverage {
  readonly scopes: readonly { readonly from?: string; readonly paths: readonly FieldPath[] }[];
  readonly ruleIds: Set<string>;
  /** Events of those sources, and how many of them gave no key. */
  seen: number;
  lacking: number;
  readonly fields: Set<string>;
}

const LISTED_RULES = 3;

/** Counts the events that a rule never sees because they lack its key. Events of sources that it does not read are no loss. */
export class KeyCoverage {
  private readonly coverages = new Map<string, Coverage>();
  private readonly sourcesSeen = new Set<unknown>();

  constructor(
    private readonly rules: readonly Rule[],
    defaultKey: readonly FieldPath[],
  ) {
    for (const rule of rules) {
      const all = [...scopesIn(rule.chain), ...rule.aggregates].filter(({ from }) => from !== ALERTS_SOURCE);
      const own = all.map(({ from, keyBy }) => ({ from, paths: keyBy ?? rule.options.keyBy ?? defaultKey }));
      const distinct = new Map(own.map((scope) => [JSON.stringify(scope), scope]));
      const id = [...distinct.keys()].sort().join();
      if (!this.coverages.has(id)) {
        this.coverages.set(id, {
          scopes: [...distinct.values()],
          ruleIds: new Set(),
          seen: 0,
          lacking: 0,
          fields: new Set(),
        });
      }
      this.coverages.get(id)!.ruleIds.add(rule.id);
    }
  }

  add(event: Event): void {
    const source = event._source;
    if (typeof source === "string" && this.sourcesSeen.size < 1_000) this.sourcesSeen.add(source);
    for (const coverage of this.coverages.values()) {
      let missing: FieldPath | undefined;
      let isRead = false;
      for (const { from, paths } of coverage.scopes) {
        if (from !== undefined && from !== source) continue;
        isRead = true;
        missing = paths.find((path) => readField(event, path) == null);
        if (!missing) break;
      }
      if (isRead) coverage.seen++;
      if (!missing) continue;
      coverage.lacking++;
      if (coverage.fields.size < 10)
        coverage.fields.add(formatFieldPath(missing) + (typeof source === "string" ? ` (in ${source})` : ""));
    }
  }

  warnings(): string[] {
    const ofKeys = [...this.coverages.values()].flatMap(({ ruleIds, seen, lacking, fields }) => {
      if (lacking === 0) return [];
      const effect = lacking === seen ? ". That is all of them, so nothing can match" : "";
      return [
        `${counted(lacking, "event")} lacked the key field ${[...fields].join(" or ")} of ${named(ruleIds)}${effect}`,
      ];
    });
    const absent = new Set(
      this.rules
        .flatMap(({ sources }) => sources)
        .filter((name) => name !== ALERTS_SOURCE && !this.sourcesSeen.has(name)),
    );
    const ofSources = [...absent].map((name) => {
      const ids = new Set(this.rules.filter(({ sources }) => sources.includes(name)).map(({ id }) => id));
      return `no event is from the source ${name}, which is read by ${named(ids)}`;
    });
    return [...ofSources, ...ofKeys];
  }
}

function named(ruleIds: ReadonlySet<string>): string {
  const listed = [...ruleIds].slice(0, LISTED_RULES).join(", ");
  if (ruleIds.size === 1) return `rule ${listed}`;
  return `rules ${listed}${ruleIds.size > LISTED_RULES ? ` and ${ruleIds.size - LISTED_RULES} more` : ""}`;
}

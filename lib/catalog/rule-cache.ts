import type { DeployedRule } from "../engine/deployed-rule";
import { RuleSet } from "../engine/rule-set";
import type { Generation, RuleProvider } from "../runtime/rule-provider";
import { formatFault, isError } from "../rule/model/fault";
import { readRule } from "../rule/read-rule";
import type { Registry } from "../rule/model/registry";
import type { Rule } from "../rule/model/rule";
import { generationOf } from "./candidate";
import { type SnapshotRule, type Head, readEntries, readHead, type SnapshotStore } from "./snapshot";

/** A rule in the snapshot that this process cannot compile, as when its code lacks a class that the refresher's has. */
export interface BrokenRule {
  readonly tenant?: string;
  readonly id: string;
  readonly version: number;
  readonly reason: string;
}

export interface RuleCacheOptions {
  readonly snapshots: SnapshotStore;
  readonly registry?: Registry;
  readonly engine: ConstructorParameters<typeof RuleSet>[1];
  /** Called for each broken rule whenever a generation is loaded. The other rules run without it. */
  readonly onBroken: (rule: BrokenRule) => void;
}

/** The compiled rules of the current snapshot. A warm call reads the head and nothing else. */
export class RuleCache implements RuleProvider {
  /** Those of the generation last given. */
  broken: readonly BrokenRule[] = [];
  /** When the table was last seen to agree with the snapshot, as of the last call. */
  polledAt?: number;

  private compiled = new Map<string, Rule>();
  private loaded?: { readonly name: string; readonly generation: Promise<Generation> };

  constructor(private readonly options: RuleCacheOptions) {}

  async current(): Promise<Generation | undefined> {
    const head = await readHead(this.options.snapshots);
    this.polledAt = head?.polledAt;
    if (!head?.snapshot) return undefined;
    const { name } = head.snapshot;
    const loaded = this.loaded?.name === name ? this.loaded : { name, generation: this.load(head) };
    this.loaded = loaded;
    try {
      return await loaded.generation;
    } catch (error) {
      if (this.loaded === loaded) this.loaded = undefined;
      throw error;
    }
  }

  private async load(head: Head): Promise<Generation> {
    const entries = await readEntries(this.options.snapshots, head);
    const compiled = new Map<string, Rule>();
    const deployed: DeployedRule[] = [];
    const broken: BrokenRule[] = [];
    for (const entry of entries) {
      const { identity, hash, from, until, drains, retiredIn, definition } = entry;
      const rule = compiled.get(hash) ?? this.compiled.get(hash) ?? this.compile(entry);
      if (typeof rule === "string") {
        broken.push({ tenant: definition.tenant, id: definition.id, version: definition.version, reason: rule });
        continue;
      }
      compiled.set(hash, rule);
      deployed.push({ identity, generation: generationOf(identity), rule, from, until, drains, retiredIn });
    }
    this.compiled = compiled;
    this.broken = broken;
    for (const rule of broken) this.options.onBroken(rule);
    return { generation: head.generation, rules: new RuleSet(deployed, this.options.engine) };
  }

  /** The rule, or why there is none. */
  private compile({ definition }: SnapshotRule): Rule | string {
    const { rule, faults } = readRule(definition, this.options.registry);
    return rule ?? faults.filter(isError).map(formatFault).join("\n");
  }
}

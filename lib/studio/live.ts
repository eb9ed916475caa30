// What the Live page shows of a running deployment. It only reads, and only while a page asks. Alerts come from the
// journal, so none is taken from a queue.
import { ruleKey } from "../catalog/candidate";
import type { SnapshotRule, Statuses } from "../catalog/snapshot";
import { parseJson } from "../core/json";
import type { Alert } from "../engine/output/alert";
import type { RuleView } from "../engine/state/inspect";
import type { CommittedMessage } from "../runtime/maintenance/follow";
import type { KeyView, RuntimeStatus } from "../runtime/status";
import { type StudioContext, perStudio } from "./context";
import { RequestError } from "./request-error";
import { type RuleStanding, stateOf } from "./table-view";

export interface DeploymentStatus extends RuntimeStatus, Partial<Statuses> {
  /** When this was read, which may be some seconds ago. */
  readonly readAt: number;
  /** Why nothing is being matched. */
  readonly stopped?: string;
}

export interface StoredKey extends Partial<Pick<KeyView, "waiting" | "bytes">> {
  readonly fields: readonly string[];
  readonly key: readonly unknown[];
  readonly rules: readonly RuleView[];
}

/** A stack, or the folder of `dev`. */
export interface LiveDeployment {
  readonly label: string;
  /** The names of its sources, unless it has never run. */
  sources(): readonly string[] | undefined;
  /** The versions that it runs. */
  snapshot(): Promise<readonly SnapshotRule[]>;
  status(): Promise<DeploymentStatus>;
  /** Each poll gives what was committed since the last. The first starts at `since`. */
  follow(since: number): { poll(): Promise<{ messages: readonly CommittedMessage[]; isBehind: boolean }> };
  findKey(values: readonly string[]): Promise<readonly StoredKey[]>;
}

/** An alert without its events, which may be large. */
export interface LiveAlert extends Omit<Alert, "events" | "output"> {
  readonly committedAt: number;
  /** How many events each step took. */
  readonly steps: Readonly<Record<string, number>>;
}

export interface LiveRule extends RuleStanding {
  /** Alerts in each of the last minutes, oldest first. */
  readonly perMinute: readonly number[];
  readonly shadowAlerts: number;
}

export interface LiveReport extends Pick<DeploymentStatus, "stopped" | "polledAt" | "watermark"> {
  /** By the studio's clock, which may differ from the browser's. */
  readonly now: number;
  /** Every record that was older than this, in milliseconds, had been matched when the status was read. */
  readonly lag?: number;
  /** Records between each partition's position and its last known end. Unknown until an end is. */
  readonly behind?: number;
  readonly unsent: number;
  readonly rules: readonly LiveRule[];
  /** Newest first. */
  readonly alerts: readonly LiveAlert[];
  /** Late, rejected and dropped, over the same minutes. */
  readonly notices: { readonly count: number; readonly lastReason?: string };
  /** The counts lack the latest commits. */
  readonly isCatchingUp: boolean;
}

const MINUTE = 60_000;
const MINUTES = 15;
const LISTED_ALERTS = 100;
/** What the counts call notices, and no rule. */
const NOTICES = "notices";

class AlertFeed {
  alerts: LiveAlert[] = [];
  lastReason?: string;
  isBehind = false;
  /** By the minute of the commit, and then by what is counted. */
  private readonly counts = new Map<number, Map<string, number>>();
  private follower?: ReturnType<LiveDeployment["follow"]>;
  private polledAt = -Infinity;
  private polling?: Promise<void>;

  constructor(private readonly context: StudioContext) {}

  /** Several tabs share one poll, so that no alert is counted twice. */
  poll(): Promise<void> {
    return (this.polling ??= this.readOn().finally(() => (this.polling = undefined)));
  }

  perMinute(name: string, now: number): number[] {
    const first = Math.floor(now / MINUTE) - MINUTES + 1;
    return Array.from({ length: MINUTES }, (_, index) => this.counts.get(first + index)?.get(name) ?? 0);
  }

  private async readOn(): Promise<void> {
    const since = (Math.floor(Date.now() / MINUTE) - MINUTES + 1) * MINUTE;
    // After a long pause, what lies between is too old to be shown.
    if (this.polledAt < since) this.follower = deploymentOf(this.context).follow(since);
    const { messages, isBehind } = await this.follower!.poll();
    [this.polledAt, this.isBehind] = [Date.now(), isBehind];
    for (const message of messages) this.take(message);
    this.alerts = this.alerts.slice(-LISTED_ALERTS);
    for (const minute of this.counts.keys()) if (minute * MINUTE < since) this.counts.delete(minute);
  }

  private take({ route, body, committedAt }: CommittedMessage): void {
    const { events = {}, output: _output, ...item } = parseJson(body) as Alert & { reason?: string; count?: number };
    const { tenant } = this.context.selection;
    if (tenant && item.tenant !== tenant) return;
    const minute = Math.floor(committedAt / MINUTE);
    const counts = this.counts.get(minute) ?? new Map<string, number>();
    const name = route === "notices" ? NOTICES : counterOf({ id: item.ruleId, tenant: item.tenant }, item.shadow);
    this.counts.set(minute, counts.set(name, (counts.get(name) ?? 0) + (item.count ?? 1)));
    if (route === "notices") return void (this.lastReason = item.reason);
    const steps = Object.fromEntries(Object.entries(events).map(([step, { length }]) => [step, length]));
    this.alerts.push({ ...item, steps, committedAt });
  }
}

const feedOf = perStudio((context) => new AlertFeed(context));

export async function liveReport(context: StudioContext): Promise<LiveReport> {
  const feed = feedOf(context);
  const {
    rules = [],
    partitions,
    unsent,
    stopped,
    polledAt,
    watermark,
    readUpTo,
    readAt,
  } = await deploymentOf(context).status();
  await feed.poll();
  const now = Date.now();
  const { tenant } = context.selection;
  const lags = partitions.flatMap(({ next, end }) => (end === undefined ? [] : Math.max(0, end - next)));
  return {
    ...{ now, stopped, polledAt, watermark },
    lag: readUpTo === undefined ? undefined : Math.max(0, readAt - readUpTo),
    behind: lags.length > 0 ? sum(lags) : undefined,
    unsent: sum(Object.values(unsent) as number[]),
    rules: rules
      .filter((rule) => !tenant || rule.tenant === tenant)
      .map((rule) => ({
        ...stateOf(rule),
        perMinute: feed.perMinute(counterOf(rule, false), now),
        shadowAlerts: sum(feed.perMinute(counterOf(rule, true), now)),
      })),
    alerts: feed.alerts.toReversed(),
    notices: { count: sum(feed.perMinute(NOTICES, now)), lastReason: feed.lastReason },
    isCatchingUp: feed.isBehind,
  };
}

export async function liveKey(context: StudioContext, values: readonly string[]): Promise<StoredKey[]> {
  const { tenant } = context.selection;
  return (await deploymentOf(context).findKey(values)).map(({ fields, key, rules, waiting, bytes }) => ({
    ...{ fields, key, waiting, bytes },
    rules: rules.filter((rule) => !tenant || rule.tenant === tenant),
  }));
}

function deploymentOf({ deployment }: StudioContext): LiveDeployment {
  if (!deployment) throw new RequestError(404, "this studio was started with only a database, and knows no deployment");
  return deployment;
}

function counterOf(rule: Pick<RuleStanding, "id" | "tenant">, isShadow = false): string {
  return `${ruleKey(rule)} ${isShadow}`;
}

function sum(counts: readonly number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}

// Publishing, rolling back and switching off. Each inserts one version. The preview and the insert make the same plan,
// so the dialog says exactly what will happen.
import { type Candidate, labelOf, ruleKey } from "../catalog/candidate";
import { choose } from "../catalog/choice";
import { describeEffect } from "../catalog/edit-effect";
import { type Edit, EditPlan } from "../catalog/editing";
import { instant } from "../analysis/wording";
import type { Content, Name } from "./api";
import { type StudioContext, perStudio, selectionOf } from "./context";
import { patternToPublish } from "./model/published";
import { RequestError } from "./request-error";
import { stampOf } from "./table-view";

export type Change =
  | ({ readonly action: "publish"; readonly shadow: boolean } & Content)
  | { readonly action: "rollback"; readonly to: number }
  | { readonly action: "disable" };

export interface Attempt {
  /** The highest version that the author has seen, and the stamp of the rule's rows then. */
  readonly latest: number;
  readonly stamp?: string;
  readonly comment?: string;
  /** A random text by which the page can ask about this attempt, or stop it. */
  readonly ticket?: string;
}

export interface Preview extends Pick<Edit, "version" | "inserted"> {
  /** The scheduled versions and shadows that it puts an end to, in words. */
  readonly ends: readonly string[];
  /** What becomes of open runs and aggregates, in words. */
  readonly effects: readonly string[];
}

interface Ticket {
  isStopped?: boolean;
  /** From here on, the insert cannot be taken back. */
  isCommitting?: boolean;
  outcome?: Promise<Edit>;
}

const TICKETS_KEPT = 200;
const ticketsOf = perStudio(() => new Map<string, Ticket>());
const insertsOf = perStudio(() => new Set<string>());

export async function preview(context: StudioContext, rule: Name, change: Change): Promise<Preview> {
  const plan = await EditPlan.open(context.table, selectionOf(context));
  const before = plan.versionsOf(rule);
  const { version, inserted, effect } = planned(plan, rule, change);
  const remaining = outlookOf(plan, plan.versionsOf(rule));
  const ends = [...outlookOf(plan, before)].flatMap(([version, words]) => (remaining.has(version) ? [] : words));
  return { version, inserted, ends, effects: effect ? describeEffect(effect) : [] };
}

/** An attempt whose ticket is known is not made again: it gives the first one's outcome, so a lost reply can be asked for. */
export function insert(context: StudioContext, rule: Name, change: Change, attempt: Attempt): Promise<Edit> {
  const ticket = attempt.ticket === undefined ? {} : ticketOf(context, attempt.ticket);
  return (ticket.outcome ??= commit(context, rule, change, attempt, ticket));
}

/** Stops an attempt, unless that is too late. Tells whether it is certain that nothing is inserted. */
export function stop(context: StudioContext, name: string): boolean {
  const ticket = ticketOf(context, name);
  return (ticket.isStopped = !ticket.isCommitting);
}

export function wasInsertedHere(context: StudioContext, rule: Name, version: number | null): boolean {
  return insertsOf(context).has(`${ruleKey(rule)} ${version}`);
}

async function commit(
  context: StudioContext,
  rule: Name,
  change: Change,
  attempt: Attempt,
  ticket: Ticket,
): Promise<Edit> {
  const { latest, stamp, comment } = attempt;
  const plan = await EditPlan.open(context.table, { ...selectionOf(context), author: context.author, comment, latest });
  const present = stampOf(plan.versionsOf(rule));
  const edit = planned(plan, rule, change);
  if (stamp !== undefined && stamp !== present)
    throw new RequestError(409, `a row of rule ${labelOf(rule)} has been edited in place: nothing was inserted`);
  try {
    // This is called inside the transaction, after any wait for a lock, so a throw rolls the insert back.
    await plan.commit(context.table, () => {
      if (ticket.isStopped) throw new RequestError(410, "it was cancelled: nothing was inserted");
      ticket.isCommitting = true;
    });
  } catch (error) {
    // The database may have committed, and only its reply been lost.
    if (!ticket.isCommitting || !(await isInTable(context, plan.versionsOf(rule)[0]))) throw error;
  }
  if (edit.inserted) insertsOf(context).add(`${ruleKey(rule)} ${edit.version}`);
  return edit;
}

async function isInTable(context: StudioContext, { definition, hash }: Candidate): Promise<boolean> {
  const plan = await EditPlan.open(context.table, selectionOf(context)).catch((cause: Error) => {
    throw new RequestError(504, `the database stopped answering during the commit: ${cause.message}`);
  });
  return plan.versionsOf(definition).some((row) => row.hash === hash);
}

function planned(plan: EditPlan, { id, tenant }: Name, change: Change): Edit {
  switch (change.action) {
    case "publish":
      return plan.add({
        id,
        tenant,
        pattern: patternToPublish(change.pattern, change.shadow),
        function: change.function,
      });
    case "rollback":
      return plan.rollBack({ id, tenant }, change.to);
    case "disable":
      return plan.switchOff({ id, tenant });
  }
}

/** The versions that are scheduled or run as a shadow, each with the words for its end. */
function outlookOf(plan: EditPlan, rows: readonly Candidate[]): Map<number, string> {
  const now = Date.now();
  const { chosen, off } = choose(rows, plan.validate);
  const outlook = new Map<number, string>();
  if (off?.from !== undefined && off.from > now)
    outlook.set(off.version, `The switch-off that is scheduled for ${instant(off.from)} UTC is cancelled.`);
  for (const { candidate, traits, from = now, until = Infinity } of chosen) {
    const { version } = candidate.definition;
    if (from > now)
      outlook.set(version, `Version ${version}, which is scheduled for ${instant(from)} UTC, is cancelled.`);
    else if (traits.shadow && until > now) outlook.set(version, `The shadow, version ${version}, stops.`);
  }
  return outlook;
}

function ticketOf(context: StudioContext, name: string): Ticket {
  const tickets = ticketsOf(context);
  if (!tickets.has(name)) tickets.set(name, {});
  if (tickets.size > TICKETS_KEPT) tickets.delete(tickets.keys().next().value!);
  return tickets.get(name)!;
}

import type { Notice } from "../../engine/output/alert";
import { digest } from "../../core/digest";
import { causeOf, pastLimit } from "../../core/text";
import { fits, noticeMessage, type Route, sendableForm, sinkOf, withoutEvents } from "./message";
import type { Report } from "../report";
import type { Destinations, Message, PartlySent, Refusal } from "./sink";

/** The destination works, but a message that it refused could not be dead-lettered and announced. */
export class DeadLetterError extends Error {}

/** Gets messages to their destination or, if it will never take them, to the dead-letter queue. */
export class Dispatcher {
  constructor(
    private readonly destinations: Destinations,
    private readonly report: Report,
  ) {}

  /** Sends notices that belong to no commit. The same words get the same id. */
  async announce(notices: readonly Notice[], occasion = ""): Promise<void> {
    if (notices.length === 0) return;
    await this.send(
      "notices",
      notices.map((notice) => sendableForm(noticeMessage(notice, occasion, this.destinations))),
    );
  }

  /** Throws on a temporary failure, after which any of them may have arrived. `onSent` gets each that is known to be out. */
  async send(route: Route, messages: readonly Message[], onSent?: (message: Message) => void): Promise<void> {
    const count = (message: Message, isDead = false): void => {
      const { kind } = message;
      if (isDead) this.report.deadLetters++;
      else if (kind === "match" || kind === "timeout") this.report.alerts++;
      else this.report.notices[kind]++;
      onSent?.(message);
    };
    const refusals = await this.offer(route, messages).catch((error: PartlySent | undefined) => {
      for (const message of messages) if (error?.accepted?.has(message.id)) count(message);
      throw error as Error;
    });
    const reasons = new Map(refusals.map(({ id, reason }) => [id, causeOf(reason)]));
    const refused = messages.filter(({ id }) => reasons.has(id));
    for (const message of messages) if (!reasons.has(message.id)) count(message);
    if (refused.length === 0) return;
    await this.deadLetter(route, refused, reasons).catch((cause: unknown) => {
      throw new DeadLetterError(causeOf(cause), { cause });
    });
    for (const message of refused) count(message, true);
  }

  private async offer(route: Route, messages: readonly Message[]): Promise<Refusal[]> {
    const sink = sinkOf(this.destinations, route);
    if (!sink) return messages.map(({ id }) => ({ id, reason: "no such destination is deployed" }));

    // A message was cut to size when it was committed, but a deployment may have changed the sink since.
    const refusals: Refusal[] = [];
    const sendable = messages.filter(({ id, body }) => {
      if (fits(body, sink.maxBytes)) return true;
      refusals.push({ id, reason: pastLimit("message too large", Buffer.byteLength(body), "bytes", sink.maxBytes) });
      return false;
    });
    return sendable.length === 0 ? refusals : refusals.concat(await sink.send(sendable));
  }

  private async deadLetter(
    route: Route,
    messages: readonly Message[],
    reasons: ReadonlyMap<string, string>,
  ): Promise<void> {
    const { deadLetters } = this.destinations;
    const refusedAgain = new Map((await deadLetters.send(messages)).map(({ id, reason }) => [id, reason]));
    // Sent whole, these would be refused at every retry, and hold up all later alerts.
    const cut = messages
      .filter(({ id }) => refusedAgain.has(id))
      .map((whole) => ({ ...whole, body: withoutEvents(whole.body) }));
    const [last] = cut.length > 0 ? await deadLetters.send(cut) : [];
    // A notice about a notice could be refused without end, and a bad record must not block its partition.
    if (route === "notices") return;
    // Failing leaves the alert in its outbox, which is the only place left for it.
    if (last) throw new Error(`the dead-letter queue refused alert ${last.id}: ${last.reason}`);

    const gathered = new Map<string, Notice & { count: number }>();
    for (const { id, ruleId } of messages) {
      const loss = refusedAgain.has(id)
        ? `; it took them only without their events: ${causeOf(refusedAgain.get(id))}`
        : "";
      const reason = `alerts for "${route.replace(/^named:/, "")}" went to the dead-letter queue: ${reasons.get(id)}${loss}`;
      const notice = gathered.get(`${ruleId} ${reason}`) ?? { kind: "rejected", reason, count: 0, ruleId };
      notice.count++;
      gathered.set(`${ruleId} ${reason}`, notice);
    }
    await this.announce([...gathered.values()], digest(messages.map(({ id }) => id).join(), 32));
  }
}

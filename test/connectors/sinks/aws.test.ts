// The real SDK clients, against a server that fails entries as the services may. Moto never does.
import { createHash } from "node:crypto";
import { openSink } from "../../../lib/connectors/sinks/open";
import { message, messages } from "./messages";
import { startReceiver } from "./receiver";

const xml = (fields) =>
  Object.entries(fields)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join("");

/** Each reads a request's entries, and writes the reply for entries that have `code` where they failed. */
const SERVICES = {
  SQS: {
    spec: (name) => `sqs:${process.env.AWS_ENDPOINT_URL}/123456789012/${name}`,
    limit: 1_048_576,
    badMessage: "InvalidMessageContents",
    tooLong: { status: 400, body: { __type: "com.amazonaws.sqs#BatchRequestTooLong", message: "too long" } },
    read: (body) => JSON.parse(body).Entries.map((entry) => ({ ...entry, body: entry.MessageBody })),
    write: (entries) => ({
      Successful: entries
        .filter(({ code }) => !code)
        .map(({ Id, body }) => ({
          Id,
          MessageId: "x",
          MD5OfMessageBody: createHash("md5").update(body).digest("hex"),
        })),
      Failed: entries.filter(({ code }) => code).map(({ Id, code }) => ({ Id, Code: code, SenderFault: true })),
    }),
  },
  SNS: {
    spec: (name) => `arn:aws:sns:us-east-1:123456789012:${name}`,
    limit: 262_144,
    badMessage: "InvalidMessageContents",
    tooLong: {
      status: 400,
      body: xml({ ErrorResponse: xml({ Error: xml({ Code: "BatchRequestTooLong", Message: "too long" }) }) }),
    },
    read(body) {
      const entries = [];
      for (const [name, value] of new URLSearchParams(body)) {
        const [, number, field] = /^PublishBatchRequestEntries\.member\.(\d+)\.([\w.]+)$/.exec(name) ?? [];
        if (field) (entries[number - 1] ??= {})[field === "Message" ? "body" : field] = value;
      }
      return entries;
    },
    write(entries) {
      const list = (failed) =>
        entries
          .filter(({ code }) => Boolean(code) === failed)
          .map(({ Id, code }) => xml({ member: xml({ Id, ...(code && { Code: code, SenderFault: true }) }) }))
          .join("");
      return xml({
        PublishBatchResponse: xml({ PublishBatchResult: xml({ Successful: list(false), Failed: list(true) }) }),
      });
    },
  },
  EventBridge: {
    spec: (name) => `eventbridge:${name}`,
    limit: 999_999,
    badMessage: "MalformedDetail",
    tooLong: {
      status: 400,
      body: { __type: "ValidationException", message: "Total size of the entries in the request is over the limit." },
    },
    read: (body) => (JSON.parse(body).Entries ?? []).map((entry) => ({ ...entry, body: entry.Detail })),
    write: (entries) => ({ Entries: entries.map(({ code }) => (code ? { ErrorCode: code } : { EventId: "x" })) }),
  },
};

const cleanUps = [];
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

/** `fail(id)` gives an entry's error code, if any; `refuse(entries)` a reply in place of the usual one. */
async function open(service, { name = "alerts", fail = (_id) => undefined, refuse = (_entries) => undefined } = {}) {
  const calls = [];
  const receiver = await startReceiver(({ body }) => {
    const entries = service.read(body).map((entry) => ({ ...entry, id: JSON.parse(entry.body).id }));
    const refusal = refuse(entries);
    if (refusal) return refusal;
    calls.push(entries.map((entry) => ({ ...entry, code: fail(entry.id) })));
    return { body: service.write(calls.at(-1)) };
  });
  process.env.AWS_ENDPOINT_URL = receiver.url;
  const sink = await openSink(service.spec(name));
  cleanUps.push(sink.close, receiver.close);
  const accepted = () => calls.flat().filter(({ code }) => !code);
  return { sink, calls, accepted, ids: () => accepted().map(({ id }) => id) };
}

/** SQS sends them as an object, and SNS as numbered fields. */
function attributesOf(entry) {
  const listed = Object.keys(entry).flatMap((field) => {
    const prefix = /^(MessageAttributes\.entry\.\d+)\.Name$/.exec(field)?.[1];
    return prefix
      ? [[entry[field], `${entry[`${prefix}.Value.DataType`]} ${entry[`${prefix}.Value.StringValue`]}`]]
      : [];
  });
  const held = Object.entries(entry.MessageAttributes ?? {}).map(([name, one]) => [
    name,
    `${one.DataType} ${one.StringValue}`,
  ]);
  return Object.fromEntries([...listed, ...held]);
}

const idsOf = (list) => list.map(({ id }) => id);
const bytesOf = (entries) => entries.reduce((sum, { body }) => sum + Buffer.byteLength(body), 0);

function failingOnce(failing) {
  const left = new Set(failing);
  return (id) => (left.delete(id) ? "InternalError" : undefined);
}

describe.each(Object.entries(SERVICES))("%s", (_name, service) => {
  test("cuts calls by count and by size, and refuses only what is over maxBytes", async () => {
    const { sink, calls, ids } = await open(service);
    expect(await sink.send([])).toEqual([]);
    const large = [
      message("largest", { bytes: sink.maxBytes }),
      ...["x", "y"].map((id) => message(id, { bytes: service.limit * 0.6 })),
    ];
    const sent = [...messages(25), ...large];
    expect(await sink.send([message("huge", { bytes: service.limit }), ...sent])).toEqual([
      { id: "huge", reason: expect.stringContaining(`(limit ${service.limit.toLocaleString("en-US")})`) },
    ]);
    expect(ids().sort()).toEqual(idsOf(sent).sort());
    expect(Math.max(...calls.map(({ length }) => length))).toBe(10);
    expect(Math.max(...calls.map(bytesOf))).toBeLessThanOrEqual(service.limit);
  });

  test("sends again only the entries that failed under HTTP 200", async () => {
    const { sink, ids } = await open(service, { fail: failingOnce(["m1", "m3"]) });
    expect(await sink.send(messages(4))).toEqual([]);
    expect(ids()).toEqual(["m0", "m2", "m1", "m3"]);
  });

  test("refuses for good only for a fault of the message, whoever the service blames", async () => {
    const codes = { m1: service.badMessage, denied: "KMS.AccessDeniedException" };
    const { sink, ids } = await open(service, { fail: (id) => codes[id] });
    expect(await sink.send(messages(3))).toEqual([{ id: "m1", reason: expect.stringContaining(service.badMessage) }]);
    expect(ids()).toEqual(["m0", "m2"]);
    await expect(sink.send([message("denied")])).rejects.toThrow(/cannot send to .*alerts: KMS.AccessDeniedException/);
  });

  test("does not take a reply without its entries for delivery", async () => {
    const { sink } = await open(service, { refuse: () => ({ body: service.write([]) }) });
    await expect(sink.send(messages(1))).rejects.toThrow("NoReply");
  });

  test("finds the one message that is over a lower limit than it knows", async () => {
    const { sink, ids } = await open(service, { refuse: (entries) => bytesOf(entries) > 1000 && service.tooLong });
    expect(idsOf(await sink.send(messages(7, (i) => ({ bytes: i === 4 ? 1001 : 400 }))))).toEqual(["m4"]);
    expect(ids()).toEqual(["m0", "m1", "m2", "m3", "m5", "m6"]);
  });
});

describe.each(["SQS", "SNS"])("%s", (name) => {
  const service = SERVICES[name];

  test("with FIFO, a failed message is not overtaken by its key's next", async () => {
    const { sink, accepted } = await open(service, { name: "alerts.fifo", fail: failingOnce(["m0"]) });
    await sink.send(messages(4, (i) => ({ group: `g${i % 2}` })));
    expect(accepted().map((entry) => `${entry.MessageGroupId} ${entry.MessageDeduplicationId}`)).toEqual([
      "g1 m1",
      "g0 m0",
      "g0 m2",
      "g1 m3",
    ]);
  });

  test("gives the severity and the tags as attributes, for filters", async () => {
    const { sink, accepted } = await open(service);
    await sink.send([message("a", { severity: "high", tags: ["cards", "é"] })]);
    expect(attributesOf(accepted()[0])).toMatchObject({
      severity: "String high",
      tags: `${service === SERVICES.SNS ? "String.Array" : "String"} ["cards","\\u00e9"]`,
    });
  });

  test("leaves a rule id that XML cannot hold out of the attributes", async () => {
    const { sink, accepted } = await open(service);
    await sink.send([message("a", { body: '{"text":"😀"}', ruleId: "\u0001" })]);
    expect(accepted()[0].body).toBe('{"text":"😀"}');
    expect(accepted()[0]).not.toHaveProperty("MessageGroupId");
    expect(accepted()[0]).not.toHaveProperty("MessageAttributes.ruleId");
  });
});

test("EventBridge gets nothing while its bus is missing, since it would accept the events and drop them", async () => {
  let missing = true;
  const notFound = { status: 400, body: { __type: "ResourceNotFoundException", message: "no such bus" } };
  const { sink, ids } = await open(SERVICES.EventBridge, {
    refuse: (entries) => missing && entries.length === 0 && notFound,
  });
  await expect(sink.send([message("early")])).rejects.toThrow("the event bus alerts: ResourceNotFoundException");
  missing = false;
  await sink.send([message("late")]);
  expect(ids()).toEqual(["late"]);
});

test("EventBridge gets events for another account's bus, which only its owner may describe", async () => {
  const denied = { status: 400, body: { __type: "AccessDeniedException", message: "not authorized" } };
  const spec = () => "arn:aws:events:us-east-1:999999999999:event-bus/theirs";
  const { sink, ids } = await open(
    { ...SERVICES.EventBridge, spec },
    { refuse: ({ length }) => length === 0 && denied },
  );
  await sink.send([message("a")]);
  expect(ids()).toEqual(["a"]);
});

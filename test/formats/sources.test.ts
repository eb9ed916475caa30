import { gzipSync } from "node:zlib";
import { parseSources } from "../../lib/cli/sources-file";
import { stringifyJson } from "../../lib/core/json";
import { createRecordReader } from "../../lib/formats/source";
import { listSources } from "../../lib/formats/source-settings";

const recordOf = (value) => {
  const bytes = Buffer.isBuffer(value) ? value : Buffer.from(typeof value === "string" ? value : JSON.stringify(value));
  return { topic: "s", partition: 0, offset: 0, timestamp: 0, key: null, value: bytes, headers: [] };
};

async function read(settings, value, decoders = undefined) {
  const reader = createRecordReader(listSources({ sources: parseSources(`s: ${settings}`) }), { decoders });
  const record = recordOf(value);
  await reader.prepare?.([record]);
  return reader.read(record);
}

const texts = async (...args) =>
  (await read(...args)).map(({ event, error }) => error ?? stringifyJson(event).replace(',"_source":"s"', ""));

test.each([
  [
    "{ fields: { user: payer.id, amount: amount as BigDecimal } }",
    { payer: { id: 7 }, amount: "900.00" },
    ['{"payer":{"id":7},"amount":900.0,"user":7}'],
  ],
  ["{ fields: { a: a * 2, b: a + 1 } }", { a: 2 }, ['{"a":4,"b":5}']],
  ["{ fields: { a: a as Integer } }", '{"a":2.0,"b":3.0}', ['{"a":2,"b":3.0}']],
  ["{ fields: { user: user_id } }", { user: "another meaning", n: 1 }, ['{"n":1}']],
  ["{ each: . }", [{ a: 1 }, 5, { a: 2 }], ['{"a":1}', "item 2: an event must be an object, but this is 5", '{"a":2}']],
  [
    "{ each: body.events, fields: { user: _parent.user } }",
    { user: "u", body: { events: [{ a: 1 }] } },
    ['{"a":1,"user":"u"}'],
  ],
  ["{ each: events }", { events: [] }, []],
  ["{ compression: gzip }", gzipSync('{"a":1}'), ['{"a":1}']],
  ["{ compression: gzip }", { a: 1 }, ['{"a":1}']],
  ["{ columns: 'a,b:string' }", "1,2", ['{"a":1,"b":"2"}']],
  [
    "{ envelope: debezium }",
    { op: "r", after: { a: 1 }, before: null, ts_ms: 5 },
    ['{"a":1,"_op":"snapshot","_time":5}'],
  ],
  ["{ envelope: debezium }", { schema: null, payload: null }, []],
  ["{ envelope: canal }", { type: "ALTER", isDdl: true, data: null }, []],
  [
    "{ envelope: canal }",
    {
      type: "UPDATE",
      es: 5,
      ts: 9,
      mysqlType: { n: "decimal(8,2)", zip: "char(5)" },
      data: [{ n: "2.00", zip: "10115" }],
      old: [{ n: "1.50" }],
    },
    ['{"n":2.0,"zip":"10115","_op":"update","_time":5,"_before":{"n":1.5,"zip":"10115"}}'],
  ],
])("%s reads %j", async (settings, value, events) => expect(await texts(settings, value)).toEqual(events));

test.each([
  ["{}", [{ a: 1 }], 'the setting each: "."'],
  ["{}", gzipSync("{}"), "compression: gzip"],
  ["{ compression: gzip }", gzipSync(Buffer.alloc(5 << 20)), "too large when unpacked"],
  ["{ compression: gzip }", gzipSync(JSON.stringify({ a: "x".repeat(300_000) })), "event too large"],
  ["{ compression: gzip }", gzipSync("{}").subarray(0, 12), "gzip data is damaged"],
  ["{ each: events }", { events: 5 }, "each names events, which is 5, not a list"],
  ["{ envelope: debezium }", { a: 1 }, "not a Debezium change"],
  ["{ envelope: canal }", { a: 1 }, "not a Canal message"],
  ["{ envelope: cloudevents }", { a: 1 }, "not a CloudEvent"],
  ["{ fields: { n: n as BigDecimal } }", { n: "many" }, "the field n cannot be set"],
])("%s rejects case %#", (settings, value, cause) => expect(read(settings, value)).rejects.toThrow(cause));

test("a sources file may be pasted from a page", () => {
  expect(parseSources("```yaml\ra:\r\u00a0\u00a0topic:\u00a0t\r```")).toEqual({ a: { topic: "t" } });
});

test("an event cannot forge its source, and the time is read last", async () => {
  const items = await read("{ each: ., fields: { t: at + 1 }, timeField: t, timeUnit: s }", [
    { _source: "x", at: 1 },
    {},
  ]);
  expect(items).toEqual([
    { event: { _source: "s", at: 1, t: 2 }, time: 2_000, fraction: 0, part: 0 },
    { event: {}, part: 1, error: "item 2: the event has no time field t" },
  ]);
});

test.each([
  ["2025-03-01T09:00:00.123900Z", "ms", 0.9],
  ["2025-03-01 09:00:00.123", "ms", 0],
  [1740819600123250, "us", 0.25],
  ["1740819600123250000", "ns", 0.25],
  [1740819600.12325, "s", 0.25],
])("the time %j in %s keeps %d of a millisecond", async (t, unit, fraction) => {
  expect(await read(`{ timeField: t, timeUnit: ${unit} }`, { t })).toMatchObject([{ time: 1740819600123, fraction }]);
});

describe("a registered decoder", () => {
  const own = (decode) => read("{ format: own }", "x", { own: decode });

  test("may give a list, or a promise of one", async () => {
    const items = [0, 1].map((part) => ({ event: { part, _source: "s" }, part }));
    expect(await own(() => [{ part: 0 }, { part: 1 }])).toEqual(items);
    expect(await own(async () => [{ part: 0 }, { part: 1 }])).toEqual(items);
  });

  test("rejects the record by failing, and fails the batch only with a retryable error", async () => {
    const prepared = (error) => {
      const reader = createRecordReader([{ format: "own" }], { decoders: { own: () => Promise.reject(error) } });
      const record = recordOf("x");
      return reader.prepare([record]).then(() => () => reader.read(record));
    };
    expect(await prepared(new Error("bad bytes"))).toThrow("bad bytes");
    await expect(prepared(Object.assign(new Error("down"), { retryable: true }))).rejects.toThrow("down");
  });
});

test.each([
  ["", "expected each source's name"],
  ["alerts: {}", "reserved"],
  ["topic: logins", "a setting goes under its source's name"],
  ["a: { timefield: t }", "a.timefield: a source has no such setting; did you mean timeField?"],
  ["a: { fields: { x: 1 + } }", "a.fields: x: "],
  ["a: { fields: { x: \"lastOf('a', 'n')\" } }", "cannot read a run's earlier events"],
  ["a:\n  fields:\n    failed: !ok", 'line 3, column 13. Quote an expression that starts with "!"'],
  ["a: {}\na: {}", "must be unique at line 2"],
  ["a: { topic: t }\nb: { topic: t }", "the source a already reads t"],
  ["a: { timeField: t }\nb: {}", "b needs one too"],
  ["a: { format: avro }", "the source a: the format avro needs a schemaRegistry"],
  ["a: { schemaRegistry: 'https://me:secret@example.com' }", "the URL holds a login"],
])("the sources %j are refused", (text, cause) => {
  expect(() => createRecordReader(listSources({ sources: parseSources(text) }))).toThrow(cause);
});

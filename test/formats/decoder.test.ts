import { Type } from "avsc";
import fc from "fast-check";
import { stringifyJson } from "../../lib/core/json";
import { mskEventOf } from "../../lib/local/msk-event";
import { createRecordReader } from "../../lib/formats/source";
import { recordsOf } from "../../lib/formats/msk";
import { avro } from "../../rules/decoders/avro";

const place = { topic: "my-topic-2", partition: 1, offset: 5, timestamp: 9 };
const record = (value, more = {}) => ({ ...place, key: null, value: Buffer.from(value), headers: [], ...more });
const createDecoder = ({ decoders, ...source }) => {
  const reader = createRecordReader([source], { decoders });
  const read = (one) => reader.read(one)[0]?.event;
  return reader.prepare ? (one) => reader.prepare([one]).then(() => read(one)) : read;
};
const csv = (columns, row, delimiter = undefined) =>
  stringifyJson(createDecoder({ format: "csv", columns: columns.split(","), delimiter })(record(row)));

test.each([
  ["id,name,t", "1,Ken,1662022777000\r\n", '{"id":1,"name":"Ken","t":1662022777000}'],
  ["a,b,c,d,e", "007,-1.5,1e3,5.0,+49", '{"a":"007","b":-1.5,"c":1000.0,"d":5.0,"e":"+49"}'],
  ["a,b", "−2.5,−x", '{"a":-2.5,"b":"−x"}'],
  ["a,b,c", "9007199254740993,12e999,0x10", '{"a":9007199254740993,"b":"12e999","c":"0x10"}'],
  ["zip:string,n:number,b:boolean,j:json", '12345,007,1,"{""a"":1}"', '{"zip":"12345","n":7,"b":true,"j":{"a":1}}'],
  ["a,b,c:string,d", "TRUE,,,false", '{"a":true,"c":"","d":false}'],
  ["a,b,c", '"x, y", " z ",5" pipe', '{"a":"x, y","b":" z ","c":"5\\" pipe"}'],
  ["a,,c", '"two\nlines",left out,3,', '{"a":"two\\nlines","c":3}'],
  [
    "a:money,b:money,c:number,d:money",
    '"$1,200.50",(30.00),-€5,"1.200,50 EUR"',
    '{"a":1200.5,"b":-30.0,"c":-5,"d":1200.5}',
  ],
  ["a:days,b:days", "45352.375,0.5", '{"a":"2024-03-01 09:00:00","b":"12:00:00"}'],
  ["__proto__,constructor", "1,2", '{"__proto__":1,"constructor":2}'],
])("CSV %s reads %j", (columns, row, event) => expect(csv(columns, row)).toBe(event));

test.each([
  ["a,b", "1", '1 value for the 2 columns "a,b"'],
  ["a,b", "1,2,3", "3 values for the 2 columns"],
  ["a,b", '1,"x', "never closed"],
  ["a,b", "1,2\n3,4", "several CSV rows"],
  ["a:number", "n/a", 'a holds "n/a", which is not a number'],
  ["a:money", '"$1,200"', "add --decimal"],
  ["a:boolean", "yes", "not true or false"],
  ["a:json", "{", "not valid JSON"],
  ["a:int", "1", "unknown type"],
  ["a,a", "1,2", 'two columns are named "a"'],
])("CSV %s refuses %j", (columns, row, cause) => expect(() => csv(columns, row)).toThrow(cause));

test("a tab can be named", () => expect(csv("a,b", "1,5\t2", "tab")).toBe('{"a":"1,5","b":2}'));

describe("JSON", () => {
  const decode = createDecoder({ format: "json" });

  test("keeps large integers, and takes a byte-order mark and a real U+FFFD", () => {
    expect(decode(record('\ufeff{"id":9007199254740993,"s":"\ufffd"}'))).toEqual({
      id: 9007199254740993n,
      s: "\ufffd",
    });
  });

  test.each([
    ["{", "not valid JSON"],
    ["[1]", "must be an object"],
    ["null", "must be an object"],
    ["", "is empty"],
    [Buffer.from('{"a":"\xeb"}', "latin1"), "not valid UTF-8"],
  ])("refuses %p", (value, cause) => expect(() => decode(record(value))).toThrow(cause));
});

test("metadata becomes a field, which the event cannot forge", () => {
  const headers = [
    ["h", Buffer.from("first")],
    ["h", Buffer.from("ë")],
    ["bin", Buffer.from([255])],
  ];
  const decode = createDecoder({ format: "json", metadataField: "kafka" });
  expect(decode(record('{"a":1,"kafka":2}', { key: Buffer.from("k"), headers }))).toEqual({
    a: 1,
    kafka: { ...place, key: "k", headers: { h: "ë", bin: "base64:/w==" } },
  });
});

test("a batch comes back from its MSK form, with header bytes signed on the way", () => {
  const records = [record("x", { headers: [["h", Buffer.from("ë")]] }), record("", { value: null, offset: 6 })];
  const event = mskEventOf(records);
  expect(event.records["my-topic-2-1"][0].headers).toEqual([{ h: [-61, -85] }]);
  expect(mskEventOf(recordsOf(event))).toEqual(event);
  expect(recordsOf(event)[1]).toMatchObject({ topic: "my-topic-2", partition: 1, value: null });
  expect(() => recordsOf({})).toThrow("did not come from a Kafka trigger");
});

describe("a registered decoder", () => {
  const withDecoder = (own) => createDecoder({ format: "own", decoders: { own } });

  test("sees no tombstones", async () => {
    expect(await withDecoder(() => ({ a: 1 }))(record("", { value: null }))).toBeUndefined();
  });

  test("must give an object", () => expect(withDecoder(() => 5)(record("x"))).rejects.toThrow("must be an object"));

  test("must be registered", () => {
    expect(() => createDecoder({ format: "toString" })).toThrow('unknown event format "toString"');
  });

  test("reads Avro in the worked example", async () => {
    const fields = [
      { name: "user", type: ["null", "string"] },
      { name: "amount", type: "long" },
    ];
    const schema = { type: "record", name: "Payment", fields };
    const framed = (id, data) => record(Buffer.concat([Buffer.from([0, 0, 0, 0, id]), data]));
    const decode = withDecoder(avro({ 7: schema }));
    const data = Type.forSchema(schema).toBuffer({ user: "ann", amount: -12 });
    const beyond2to53 = Buffer.from([0, 0x82, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x20]);
    expect(stringifyJson(await decode(framed(7, data)))).toBe('{"user":"ann","amount":-12}');
    expect(stringifyJson(await decode(framed(7, beyond2to53)))).toBe('{"user":null,"amount":9007199254740993}');
    await expect(decode(framed(8, data))).rejects.toThrow("schema 8 is not deployed");
  });
});

test("a CSV cell is the number that it is written as, and otherwise text", () => {
  const decode = createDecoder({ format: "csv", columns: ["a"] });
  const cells = [
    ...fc.sample(fc.string({ unit: fc.constantFrom(..."0123456789..-eEx+"), minLength: 1 }), {
      seed: 1,
      numRuns: 3_000,
    }),
    ...fc.sample(fc.stringMatching(/^-?[1-9]\d{0,8}\.\d{1,9}$/), { seed: 1, numRuns: 2_000 }),
  ];
  const isNumber = (cell) => /^-?((0|[1-9]\d*)(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i.test(cell) && Number.isFinite(+cell);
  expect(cells.map((cell) => decode(record(cell)).a)).toEqual(cells.map((cell) => (isNumber(cell) ? +cell : cell)));
});

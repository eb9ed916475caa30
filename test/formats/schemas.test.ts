import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { buildSync } from "esbuild";
import fc from "fast-check";
import { openSchemaRegistry } from "../../lib/connectors/schema-registry/open";
import { stringifyJson } from "../../lib/core/json";
import { createRecordReader } from "../../lib/formats/source";
import serialized from "../data/serialized.json";

/** Repeats what a real registry answered, and serves Glue's one call. */
const registry = { url: "", requests: [], answers: {}, failWith: undefined };
const server = createServer(async (request, response) => {
  let body = "";
  for await (const piece of request) body += piece;
  registry.requests.push({ path: request.url, login: request.headers.authorization });
  if (registry.failWith) return response.writeHead(registry.failWith).end("<html>");
  if (request.method === "POST") {
    const schema = serialized.glue[JSON.parse(body).SchemaVersionId];
    return response.writeHead(schema ? 200 : 400).end(JSON.stringify(schema ?? { __type: "EntityNotFoundException" }));
  }
  const answers = { ...serialized.confluent, ...registry.answers };
  const answer = answers[request.url.slice(1)] ?? answers["schemas/ids/999"];
  response.writeHead(answer.status ?? 200).end(answer.body ?? JSON.stringify(answer));
});

beforeAll(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  process.env.AWS_ENDPOINT_URL_GLUE = registry.url = `http://127.0.0.1:${server.address().port}`;
});
beforeEach(() => Object.assign(registry, { requests: [], answers: {}, failWith: undefined }));
afterAll(() => server.close().closeAllConnections());

function recordOf(name) {
  const { value, headers = {} } = typeof name === "string" ? serialized.records[name] : { value: name };
  const listed = Object.entries(headers).map(([header, text]) => [header, Buffer.from(text)]);
  return {
    topic: "t",
    partition: 0,
    offset: 0,
    timestamp: 0,
    key: null,
    value: Buffer.from(value, "base64"),
    headers: listed,
  };
}

const readerOf = (settings) => createRecordReader([{ topic: "t", ...settings }], { openSchemaRegistry });

async function read(name, settings) {
  const [reader, record] = [readerOf(settings), recordOf(name)];
  await reader.prepare?.([record]);
  return reader.read(record);
}

const withRegistry = (name) => {
  const [kind, format] = name.split("-");
  return { format, schemaRegistry: kind === "glue" ? "glue" : registry.url };
};
const textOf = async (name, settings = withRegistry(name)) => stringifyJson((await read(name, settings))[0].event);

const PAYMENT =
  '{"payer":{"id":"ann"},"amount":1200.0,"fee":-0.35,"created":1740819600123.5,"day":"2025-03-01","serial":9007199254740993,' +
  '"note":7,"payee":{"id":"ann"},"kind":"WIRE","score":19.99,"rates":[2.0,0.5],"labels":{"shop":"shoes"}}';
const LOGIN =
  '{"user_id":"ann","ok":false,"serial":18446744073709551615,"at":1740819600123.5,"way":"PASSKEY","scores":[2.0,0.5],' +
  '"counts":{"a":1},"nickname":"","device":{"name":"phone"}}';

test.each([
  ["confluent-avro", PAYMENT],
  ["glue-avro", PAYMENT],
  ["glue-avro-zlib", PAYMENT],
  ...["confluent", "glue"].flatMap((kind) => [
    [`${kind}-protobuf`, LOGIN],
    [`${kind}-protobuf-first`, '{"user_id":"bob"}'],
    [`${kind}-protobuf-nested`, '{"name":"phone"}'],
    [`${kind}-json`, '{"user":"ann","amount":12.5}'],
  ]),
])("reads %s", async (name, event) => expect(await textOf(name)).toBe(event));

test("a logical timestamp is a time as it stands, with its microseconds", async () => {
  const [item] = await read("confluent-avro", { ...withRegistry("confluent-avro"), timeField: "created" });
  expect(item).toMatchObject({ time: Date.parse("2025-03-01T09:00:00.123Z"), fraction: 0.5 });
});

describe("envelopes", () => {
  const debezium = { name: "p", envelope: "debezium" };
  const row = (limit, born) => `"id":7,"limit":${limit},"rate":0.125,"born":${born}`;

  test.each([
    ["", {}, '"1970-01-02"'],
    ["-bare", { decimals: { limit: 2 } }, 1],
  ])("Debezium%s gives the row, its decimals, and the change's own time", async (form, settings, born) => {
    const change = (op, before) =>
      `{${row("900.0", born)},"_op":"${op}","_time":1740819600123,"_before":{${row(before, born)}},"_source":"p"}`;
    expect(await textOf(`debezium-update${form}`, { ...debezium, ...settings })).toBe(change("update", "-5.25"));
    expect(await textOf(`debezium-delete${form}`, { ...debezium, ...settings })).toBe(change("delete", "900.0"));
  });

  test.each(["binary", "structured"])("CloudEvents in %s mode gives the data", async (mode) => {
    const [item] = await read(`cloudevents-${mode}`, { name: "p", envelope: "cloudevents", timeField: "_time" });
    expect(item).toMatchObject({
      event: { user: "ann", amount: 12.5, _cloudevent: { type: "paid" } },
      time: 1740819600123,
    });
  });
});

describe("the registry", () => {
  const framed = (id, ...bytes) => Buffer.from([0, 0, 0, id >> 8, id & 255, ...bytes]);
  const avro = () => withRegistry("confluent-avro");

  test("is asked once for an id", async () => {
    const reader = readerOf(avro());
    for (let batch = 0; batch < 2; batch++)
      await reader.prepare([recordOf("confluent-avro"), recordOf("confluent-avro")]);
    expect(registry.requests).toHaveLength(1);
  });

  test.each([503, 401, 404])(
    "fails the batch if it answers HTTP %d without a cause, and is asked again",
    async (status) => {
      const [reader, record] = [readerOf(avro()), recordOf("confluent-avro")];
      registry.failWith = status;
      await expect(reader.prepare([record])).rejects.toThrow(`HTTP ${status}`);
      registry.failWith = undefined;
      await reader.prepare([record]);
      expect(reader.read(record)).toHaveLength(1);
    },
  );

  test.each([
    ["an unknown id", framed(999, 0), "confluent-avro", "has no schema with the id 999"],
    ["an id unknown to Glue", Buffer.from([3, 0, ...Buffer.alloc(17)]), "glue-avro", "Glue has no schema"],
    ["another format", "confluent-protobuf", "confluent-avro", "set format: protobuf"],
    ["another registry's header", "glue-avro", "confluent-avro", "set schemaRegistry to glue"],
    ["plain JSON", Buffer.from("{}"), "confluent-avro", "which format: json reads"],
  ])("rejects only the record with %s", async (_, value, kind, cause) => {
    const [reader, bad, good] = [readerOf(withRegistry(kind)), recordOf(value), recordOf(kind)];
    await reader.prepare([bad, good]);
    expect(() => reader.read(bad)).toThrow(cause);
    expect(reader.read(good)).toHaveLength(1);
  });

  test.each([
    ["confluent-avro", "header of Confluent's schema registry"],
    ["glue-json", "Set schemaRegistry to glue"],
  ])("is named when %s meets a source without one", (name, cause) => expect(read(name, {})).rejects.toThrow(cause));

  test.each([
    [
      "avro",
      '{"type":"record","name":"A","fields":[{"name":"b","type":"B"}]}',
      '{"type":"record","name":"B","fields":[{"name":"n","type":"int"}]}',
      [10],
    ],
    [
      "protobuf",
      'syntax = "proto3"; import "B"; message A { B b = 1; }',
      'syntax = "proto3"; message B { int32 n = 1; }',
      [0, 10, 2, 8, 5],
    ],
  ])("gives the schemas that an %s schema refers to", async (format, schema, referred, bytes) => {
    registry.answers = {
      "schemas/ids/50": {
        schemaType: format.toUpperCase(),
        schema,
        references: [{ name: "B", subject: "b/c", version: 2 }],
      },
      "subjects/b%2Fc/versions/2?deleted=true": { schema: referred },
    };
    expect(await textOf(framed(50, ...bytes), { format, schemaRegistry: registry.url })).toBe('{"b":{"n":5}}');
  });

  test("a list that claims billions of items is rejected at once", async () => {
    const schema = '{"type":"record","name":"A","fields":[{"name":"b","type":{"type":"array","items":"null"}}]}';
    registry.answers = { "schemas/ids/51": { schema } };
    await expect(read(framed(51, 0xfe, 0xff, 0xff, 0xff, 0x7f), avro())).rejects.toThrow("runs past the value's end");
  });

  test.each(["confluent-avro", "confluent-protobuf"])(
    "damaged %s gives an event that can be stored, or an error",
    async (name) => {
      const [reader, record] = [readerOf(withRegistry(name)), recordOf(name)];
      await reader.prepare([record]);
      const changes = fc.array(fc.tuple(fc.integer({ min: 5, max: record.value.length - 1 }), fc.nat(255)), {
        minLength: 1,
        maxLength: 4,
      });
      const outcomes = fc.sample(changes, { seed: 1, numRuns: 2_000 }).map((list) => {
        const value = Buffer.from(record.value);
        for (const [at, byte] of list) value[at] = byte;
        let items;
        try {
          items = reader.read({ ...record, value });
        } catch (error) {
          return error.message.slice(0, 22);
        }
        return typeof JSON.parse(stringifyJson(items[0].event));
      });
      expect(new Set(outcomes)).toEqual(new Set(["object", "the value does not fit"]));
    },
  );
});

test.each([
  ["avro", "glue-avro", PAYMENT],
  ["protobuf", "glue-protobuf", LOGIN],
])("%s keeps its 64-bit numbers in a minified bundle with no packages beside it", (format, name, event) => {
  const value = Buffer.from(serialized.records[name].value, "base64");
  const { SchemaDefinition: text } = Object.values(serialized.glue).find(
    ({ DataFormat }) => DataFormat === format.toUpperCase(),
  );
  const contents = `
    import { stringifyJson } from "../../lib/core/json";
    import { compileSchema } from "../../lib/formats/schemas/${format}";
    const read = compileSchema(${JSON.stringify({ text, references: [] })});
    process.stdout.write(stringifyJson(read(Buffer.from("${value.toString("hex", 18)}", "hex"), "glue")));`;
  const options = { bundle: true, minify: true, platform: "node", mainFields: ["module", "main"], write: false };
  const [bundle] = buildSync({ ...options, stdin: { contents, resolveDir: __dirname } }).outputFiles;
  expect(execFileSync(process.execPath, { input: bundle.text, cwd: tmpdir(), encoding: "utf8" })).toBe(event);
});

import { Webhook } from "standardwebhooks";
import { openSink } from "../../../lib/connectors/sinks/open";
import { message, messages } from "./messages";
import { startReceiver } from "./receiver";

const KEY = `whsec_${Buffer.from("thirty-two bytes of signing key!").toString("base64")}`;

let receiver;
afterEach(() => receiver.close());

async function open(answer, webhookSecret = (_fresh) => KEY) {
  receiver = await startReceiver(answer);
  return openSink(`${receiver.url}/hook/t0ken`, { webhookSecret });
}

/** Answers as a receiver that uses the standard's own library. */
const verifying =
  (...key) =>
  ({ body, headers }) => {
    try {
      new Webhook(...key).verify(body, headers);
      return { status: 204 };
    } catch {
      return { status: 401 };
    }
  };

test.each([
  ["in the standard's form", KEY, {}],
  ["of plain text", "correct horse", { format: "raw" }],
])("signs each request with a key %s", async (_form, key, options) => {
  const sink = await open(verifying(key, options), () => key);
  const sent = message("a", { body: '{"name":"Zoë 😀"}' });
  expect(await sink.send([sent])).toEqual([]);
  expect(receiver.requests).toMatchObject([{ url: "/hook/t0ken", body: sent.body, headers: { "webhook-id": "a" } }]);
});

test("reads a rotated key after a refused signature", async () => {
  const sink = await open(verifying(KEY), (fresh) => (fresh ? KEY : "outdated"));
  expect(await sink.send([message("a")])).toEqual([]);
  expect(receiver.requests).toHaveLength(2);
});

test.each([413, 422])("HTTP %i refuses that message for good, and the others go", async (status) => {
  const sink = await open(({ headers }) => ({ status: headers["webhook-id"] === "m1" ? status : 200 }));
  expect(await sink.send(messages(3))).toEqual([{ id: "m1", reason: expect.stringContaining(`HTTP ${status}`) }]);
  expect(receiver.requests).toHaveLength(3);
});

test.each([302, 400, 404, 503])("HTTP %i is a temporary failure, named without the URL's path", async (status) => {
  const sink = await open(({ url }) => (url === "/moved" ? {} : { status, headers: { location: "/moved" } }));
  await expect(sink.send([message("a")])).rejects.toThrow(
    new RegExp(`^cannot send to the webhook at [\\d.:]+: HTTP ${status}$`),
  );
});

test("sends nothing unsigned, and says why a receiver cannot be reached", async () => {
  let key = "whsec_";
  const sink = await open(
    () => ({}),
    () => key,
  );
  await expect(sink.send([message("a")])).rejects.toThrow("its signing key is empty");
  key = KEY;
  await receiver.close();
  await expect(sink.send([message("a")])).rejects.toThrow("ECONNREFUSED");
});

test("waits as long as a receiver asks", async () => {
  let opensAt;
  const sink = await open(() =>
    Date.now() < (opensAt ??= Date.now() + 900) ? { status: 429, headers: { "retry-after": "1" } } : {},
  );
  expect(await sink.send([message("a")])).toEqual([]);
  expect(receiver.requests).toHaveLength(2);
});

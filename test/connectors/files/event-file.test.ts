import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { readEvents, readSamples } from "../../../lib/connectors/files/event-file";
import { sortByTime } from "../../../lib/connectors/files/sort";

function* pieces(bytes, size) {
  for (let i = 0; i < bytes.length; i += size) yield bytes.subarray(i, i + size);
}

async function readCut(content, options, size) {
  const found = { events: [], lines: [], rejected: [], warnings: [] };
  const warn = (message) => found.warnings.push(message);
  for await (const { events, rejected } of readEvents(pieces(Buffer.from(content), size), { ...options, warn })) {
    found.events.push(...events.map(({ event }) => event));
    found.lines.push(...events.map(({ line }) => line));
    found.rejected.push(...rejected.map(({ reason }) => reason));
  }
  return found;
}

/** Also holds that nothing depends on where the bytes are cut. */
async function read(content, options = {}) {
  const whole = await readCut(content, options, Infinity);
  expect(await readCut(content, options, 1)).toEqual(whole);
  return whole;
}

const containing = (...texts) => texts.map((text) => expect.stringContaining(text));
const EVENTS = [
  { user: "Zoë", amount: 1234.5, t: 1 },
  { user: "Bob €", amount: -2, t: 2 },
];
const CSV = "user,amount,t\nZoë,1234.5,1\nBob €,-2,2\n";
const [A, B] = EVENTS.map((event) => JSON.stringify(event));
const time = { field: ["t"] };

test.each([
  ["CSV", CSV],
  ["Windows line ends and a byte-order mark", `\ufeff${CSV.replaceAll("\n", "\r\n")}`],
  ["old Mac line ends", CSV.replaceAll("\n", "\r")],
  ["no last line end", CSV.trim()],
  ["UTF-16 with tabs", Buffer.from(`\ufeff${CSV.replaceAll(",", "\t")}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(CSV, "utf16le").swap16()],
  ["Windows-1252", Buffer.from(CSV.replace("€", "\x80"), "latin1"), { encoding: "windows-1252" }],
  ["gzip", gzipSync(CSV)],
  ["semicolons", CSV.replaceAll(",", ";")],
  ["a sep= line", `sep=^\n${CSV.replaceAll(",", "^")}`],
  ["spaces and quotes", 'user , "amount",t\n "Zoë", "1234.5" ,1\nBob € ,-2,"2"\n'],
  ["empty rows and columns", "user,amount,t,\nZoë,1234.5,1,\n,,,\n  \nBob €,-2,2,\n\n"],
  ["a code fence", `\`\`\`csv\n${CSV}\`\`\`\n`],
  ["joined files", "user,amount,t\nZoë,1234.5,1\n\ufeffuser,amount,t\nBob €,-2,2\n"],
  ["no header", "Zoë;1234.5;1\nBob €;-2;2\n", { columns: ["user", "amount", "t"] }],
  ["listed columns and a header", CSV, { columns: ["user:string", "amount", "t"] }],
  ["a decimal comma", "user;amount;t\nZoë;1.234,5;1\nBob €;−2;2\n", { decimal: "," }],
  ["thousands commas", 'user,amount,t\nZoë,"1,234.5",1\nBob €,-2,2\n', { decimal: "." }],
  ["JSON lines", `// exported\n${A}\r\n \n${B},`],
  ["a JSON array on one line", `[${A},${B}]`],
  ["an indented JSON array", JSON.stringify(EVENTS, null, 2)],
  ["an array with a last comma", `// exported\n[\n${A},\n${B},\n]\n`],
  ["indented objects", EVENTS.map((event) => JSON.stringify(event, null, 2)).join("\n")],
])("reads %s", async (_, content, options = {}) => {
  expect(await read(content, options)).toMatchObject({ events: EVENTS, rejected: [], warnings: [] });
});

test.each([
  ["a title", `Payments,,\n,,\n${CSV}`, {}],
  ["export details", `Exported by,ops\nRows,2\n\n${CSV}`, {}],
  ["a row of group names", `who,what,when\n${CSV}`, { time }],
])("says that it skips %s above the header", async (_, content, options) => {
  expect(await read(content, options)).toMatchObject({
    events: EVENTS,
    warnings: containing("is taken as the header"),
  });
});

test.each([
  ["broken JSON lines", `oops\n${A}\n{"a":\n[1]\n${B}`, ["line 1: not valid JSON", "line 3:", "line 4: an event must"]],
  ["broken items", `[${A},\n5,\n{"a":"x},\n{"a":1,\n${B}]`, ["line 2: an event must", "line 3: not valid", "line 4:"]],
  ["an array that is cut off", `[${A},\n${B},\n{"a`, ["line 3: not valid JSON", "line 3: the array is never closed"]],
  [
    "rows of another width",
    "user,amount,t\nZoë,1234.5,1\nx,1,234.5,1\nx\nBob €,-2,2",
    ["line 3: 4 values", "line 4: 1"],
  ],
  ["stray quotes", 'user,amount,t\n"x,1,1\nZoë,1234.5,1\n"y,1,1\nBob €,-2,2', ["line 2: a quoted", "line 4: a quoted"]],
  ["bad bytes", Buffer.concat([Buffer.from(CSV), Buffer.from("\xeb,1,3", "latin1")]), ["line 4: not valid UTF-8"]],
  ["deep nesting", `${A}\n{"t":1,"a":${"[".repeat(200) + "]".repeat(200)}}\n${B}`, ["line 2: event nested too deeply"]],
  ["a totals row", `${CSV}Total,1232.5,\n`, ["line 4: the event has no time field t"]],
])("rejects %s, and goes on", async (_, content, reasons) => {
  expect(await read(content, { time })).toMatchObject({ events: EVENTS, rejected: containing(...reasons) });
});

test("counts the lines inside a quoted value", async () => {
  expect(await read('a,b\n"x\r\n""y""\nz",1\nw,2')).toMatchObject({
    events: [{ a: 'x\n"y"\nz' }, { a: "w" }],
    lines: [2, 5],
  });
});

test("types columns in the header or beside it", async () => {
  const { events } = await read("zip:string,id,dc:title\n12345,7,x", { types: ["id:string"] });
  expect(events).toEqual([{ zip: "12345", id: "7", "dc:title": "x" }]);
});

test.each([
  ['a,b\n"1,234",x', {}, 'line 2: a holds "1,234", which is read as text: if it is a number, state the decimal mark'],
  ["a;b\n7;x\n4.800;y\n2.500;z", {}, 'line 3: a holds "4.800", which is read as 4.8, but its point may mark thousands'],
  ["a,b\n4.11111E+15,x", {}, "has lost digits"],
  ["t,a\n20240301090000,x", { time }, "if it is a date"],
  ["a,b\n(25),x", {}, "add --types a:money"],
  ["a,b\n1,x\nn/a,y\n-,z", {}, 'line 3: a holds "n/a", which is read as text, while line 2 has a number'],
  ["a,,b\n1,2,3", {}, "column 2 has no name"],
  ["t,a\n5,x\n4,y\n3,z", { time }, "not in time order: line 3 is 1ms before line 2"],
  ["t,a\n1662022777,x", { time }, "add --time-unit s"],
  ["t,a\n44805.41,x", { time }, "a spreadsheet's day number"],
  ["", {}, "holds no events"],
  ["t,a\n1/2/2024,x\n2/2/2024,y", { time }, "holds no event that can be read: line 2: the time field t"],
])("warns once of %j", async (content, options, warning) => {
  expect((await read(content, options)).warnings).toEqual(containing(warning));
});

test.each([
  ["a;b\n4.800;x", { decimal: "," }, 4_800],
  ["a;b\n4.800;x", { decimal: "." }, 4.8],
  ["a,b\n4.800,x", {}, 4.8],
  ["a;b\n0.800;x", {}, 0.8],
])("has no doubt of the point in %j with %j", async (content, options, a) => {
  expect(await read(content, options)).toMatchObject({ events: [{ a }], warnings: [] });
});

test.each([
  ["1,Ken,0\n2,Ann,1", {}, "line 1 is no header, as it holds the number 1: name the columns with --columns"],
  ["user,USER\na,b", { key: [["User"]] }, 'there is no column "User": "user" differs in letter case'],
  [CSV, { types: ["amout:number"] }, 'the nearest is "amount"'],
  ['{"a":1}', { types: ["a=number"] }, "gives no type"],
  ["a,a\n1,2", {}, 'two columns are named "a"'],
  ["PK\x03\x04...", {}, "save the sheet as CSV"],
  [Buffer.from("\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x05\xa0\n", "latin1"), {}, "this is not text"],
  [gzipSync(CSV).subarray(0, 20), {}, "gzip data is damaged"],
  [CSV, { encoding: "klingon" }, "unknown encoding"],
  [CSV, { sort: true }, "--sort needs --time-field"],
])("refuses the file %#", async (content, options, cause) => {
  await expect(read(content, options)).rejects.toThrow(cause);
});

test("names a file that is not there", async () => {
  await expect(readSamples("no-such.csv")).rejects.toThrow("no-such.csv: there is no such file");
});

test("takes events that a deployment would not, and says so once", async () => {
  const { events, warnings } = await readCut(`{"a":"${"€".repeat(90_000)}"}\n`.repeat(2), {}, Infinity);
  expect(events).toHaveLength(2);
  expect(warnings).toEqual(["line 1: too large for a deployment: 270,008 bytes (limit 262,144)"]);
});

test("rejects an overlong line with its length, and goes on", async () => {
  const { events, rejected } = await readCut(`${A}\n${"x".repeat(9_000_000)}\n${B}`, {}, 1 << 16);
  expect([events, rejected]).toEqual([EVENTS, ["line 2: too long: 9,000,000 characters (limit 8,388,608)"]]);
});

test.each([
  ["JSON lines", "", `${A}\n`],
  ["an array", "[", `${A},`.repeat(1000)],
  ["CSV", "user,amount,t\n", "Zoë,1234.5,1\n"],
])("streams %s that never end, and closes the source", async (_, start, piece) => {
  let closed = false;
  function* endless() {
    try {
      for (yield start; ;) yield piece;
    } finally {
      closed = true;
    }
  }
  expect(await readSamples(endless(), {}, 2)).toEqual([EVENTS[0], EVENTS[0]]);
  expect(closed).toBe(true);
});

test("finds the items of any array", async () => {
  const objects = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 }), { minLength: 1 });
  const property = fc.asyncProperty(
    objects,
    fc.nat(2),
    fc.integer({ min: 1, max: 50 }),
    async (items, indent, size) => {
      const text = JSON.stringify(items, null, indent);
      const { events } = await readCut(text, {}, size);
      expect(events.length).toBe(items.length);
      expect(events.map((event) => Object.keys(event))).toEqual(JSON.parse(text).map((item) => Object.keys(item)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("sorts through spilled files, keeping the order of equal times and every digit", async () => {
  const all = Array.from({ length: 3000 }, (_, line) => ({
    line,
    time: ((line * 7919) % 101) - 50,
    event: { id: 2n ** 60n },
  }));
  async function* chunks() {
    for (let i = 0; i < all.length; i += 100) yield { events: all.slice(i, i + 100), rejected: [] };
  }
  const sorted = [];
  for await (const { events } of sortByTime(chunks(), 90_000)) sorted.push(...events);
  expect(sorted).toEqual(all.toSorted((a, b) => a.time - b.time));
});

import { readEvents } from "../../../lib/connectors/files/event-file";

async function read(at, dateOrder = undefined) {
  const options = { time: { field: ["sent", "at"], zone: "+01:00" }, dateOrder };
  const { events, rejected } = (await readEvents([JSON.stringify({ sent: { at } })], options).next()).value;
  return events[0] ? new Date(events[0].time + 3_600_000).toISOString().slice(0, 19) : rejected[0].reason;
}

test.each([
  ["01/03/2024 09:30:05", "dmy", "2024-03-01T09:30:05"],
  ["01/03/2024 09:30:05", "mdy", "2024-01-03T09:30:05"],
  ["3/1/24 9:30 PM", "mdy", "2024-03-01T21:30:00"],
  ["3/1/2024, 12:05:00\u202fam", "mdy", "2024-03-01T00:05:00"],
  ["01.03.2024 09:30", undefined, "2024-03-01T09:30:00"],
  ["1 Mar 2024 09:30:05", undefined, "2024-03-01T09:30:05"],
  ["01-MAR-24", "mdy", "2024-03-01T00:00:00"],
  ["March 1, 2024 12:30 PM", undefined, "2024-03-01T12:30:00"],
  ["Fri, 01 Mar 2024 08:30:05 GMT", undefined, "2024-03-01T09:30:05"],
  ["2024/03/01 09:30", "dmy", "2024-03-01T09:30:00"],
  ["13/03/2024 09:30", undefined, "add --date-order dmy or --date-order mdy"],
  ["24.03.01", undefined, "add --date-order"],
  ["13/03/2024 09:30", "mdy", "is no day of the calendar"],
  ["3/1/24 13:30 PM", "mdy", 'ends in "PM"'],
  ["1 Mai 2024", undefined, "is not a time"],
])("%s with the order %s gives %s", async (text, order, result) => expect(await read(text, order)).toContain(result));

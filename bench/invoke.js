// Plays Lambda's runtime: loads a bundle, gives its handler each event of a file, and prints each one's CPU in ms.
const { readFileSync } = require("node:fs");

async function main(bundle, events) {
  const { handler } = require(bundle);
  const times = [];
  for (const event of JSON.parse(readFileSync(events, "utf8"))) {
    const start = process.cpuUsage();
    await handler(event);
    const { user, system } = process.cpuUsage(start);
    times.push((user + system) / 1000);
  }
  console.log(JSON.stringify(times));
}

main(...process.argv.slice(2));

import fc from "fast-check";
import { TimerQueue } from "../../lib/runtime/operator/timer-queue";

test("after any additions, moves and removals, the first item is the earliest, and the older of equals", () => {
  const changes = fc.array(fc.tuple(fc.nat(19), fc.option(fc.nat(6), { freq: 3 })), { maxLength: 80, size: "max" });
  const property = fc.property(changes, (changes) => {
    const queue = new TimerQueue();
    const items = Array.from({ length: 20 }, (_, serial) => ({ queuedAt: 0, serial, place: -1 }));
    for (const [index, time] of changes) {
      if (time !== null) queue.set(Object.assign(items[index], { queuedAt: time }));
      else if (items[index].place >= 0) queue.remove(items[index]);
    }
    const wanted = items.filter(({ place }) => place >= 0).sort((a, b) => a.queuedAt - b.queuedAt);
    const drained = [];
    for (let item = queue.first; item; item = queue.first) {
      drained.push(item.serial);
      queue.remove(item);
    }
    expect(drained).toEqual(wanted.map(({ serial }) => serial));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

import type { Message } from "../../lib/runtime/delivery/sink";
import { DESTINATION } from "./rules";
import { Injected, type World } from "./world";

/** The destinations, and all that reached them. */
export class Sinks {
  readonly received: { sink: string; message: Message }[] = [];
  readonly destinations;

  constructor(private readonly world: World) {
    this.destinations = {
      alerts: this.sink("alerts", world.scenario.alertBytes),
      notices: this.sink("notices"),
      shadow: this.sink("shadow"),
      deadLetters: this.sink("deadLetters"),
      named: new Map([[DESTINATION, this.sink(DESTINATION)]]),
    };
  }

  refuses(sink: string, id: string) {
    return this.world.scenario.sinkRefuses && sink !== "notices" && sink !== "deadLetters" && id < "5";
  }

  private sink(sink: string, maxBytes = 1_000_000) {
    let downUntil = -Infinity;
    const send = (messages: readonly Message[]) =>
      this.world.call(`send ${messages.length} to ${sink}`, () => {
        if (this.world.strikes("destination down")) downUntil = this.world.now + this.world.random.time(2_000, 20_000);
        if (this.world.now < downUntil && !this.world.healed) throw new Injected(`${sink} is down`);
        const fails = this.world.strikes("sink fails in part");
        const taken = messages.filter(({ id }) => !this.refuses(sink, id) && (!fails || this.world.random.chance(0.5)));
        for (const message of taken) this.received.push({ sink, message });
        const accepted = fails && this.world.random.chance(0.5) ? new Set(taken.map(({ id }) => id)) : undefined;
        if (fails) throw Object.assign(new Injected(`${sink} is failing`), { accepted });
        return messages.filter(({ id }) => this.refuses(sink, id)).map(({ id }) => ({ id, reason: "not wanted" }));
      });
    return { maxBytes, send };
  }
}

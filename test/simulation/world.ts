import type { Random } from "./random";
import type { Fault, Scenario } from "./scenario";

const START = Date.UTC(2026, 0, 1);
const LONGEST_INVOCATION = 840_000;

/** A broken promise. */
export class Violation extends Error {}

/** A failure that the simulation caused, and that the product must survive. */
export class Injected extends Error {}

/** One run of a function. It goes on only when the world answers one of its calls. */
export class Invocation {
  alive = true;
  pausedUntil = -Infinity;
  /** Set for a timers worker that does not move the watermark itself. */
  isFollower = false;
  onEnd: (succeeded: boolean) => void = () => {};
  /** Set while it has partitions, and gives them to another consumer. */
  dismiss: (() => void) | undefined;

  constructor(
    readonly name: string,
    readonly startedAt: number,
  ) {}
}

interface Call {
  readonly caller: Invocation;
  readonly label: string;
  /** A stale invocation does most harm if it stalls just before this. */
  readonly isDelicate: boolean;
  readonly effect: () => unknown;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** The clock, and the choice of which waiting call happens next and how it goes wrong. */
export class World {
  now = START;
  /** The invocation whose code is running. */
  current: Invocation | undefined;
  /** Once it is set, no more faults are injected. */
  healed = false;
  readonly invocations = new Set<Invocation>();
  /** How often each fault and each rare path was met. */
  readonly counts: Record<string, number> = {};
  private calls: Call[] = [];
  private started = 0;
  private violation: unknown;

  constructor(
    readonly random: Random,
    readonly scenario: Scenario,
    private readonly log?: (line: string) => void,
  ) {}

  strikes(fault: Fault) {
    if (this.healed || !this.random.chance(this.scenario.rates[fault])) return false;
    this.count(fault);
    return true;
  }

  count(what: string) {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
    this.note(() => `  (${what})`);
  }

  note(line: () => string) {
    this.log?.(`${((this.now - START) / 1000).toFixed(1).padStart(7)} ${line()}`);
  }

  /** `expected` matches the errors, other than injected ones, with which this function may fail. */
  async start(kind: string, expected: RegExp, run: (invocation: Invocation) => Promise<unknown>) {
    const invocation = (this.current = new Invocation(`${kind} ${++this.started}`, this.now));
    this.invocations.add(invocation);
    run(invocation).then(
      () => this.end(invocation, "ends", true),
      (error) => {
        if (!(error instanceof Injected) && !expected.test(error.message)) this.violation ??= error;
        this.end(invocation, `fails: ${error.message}`);
      },
    );
    await this.settle();
  }

  /** A call of the running invocation to the outside. `effect` is what happens there, at one instant. */
  call<T>(label: string, effect: () => T, isDelicate = false): Promise<Awaited<T>> {
    return new Promise((resolve, reject) =>
      this.calls.push({ caller: this.current, label, isDelicate, effect, resolve, reject }),
    );
  }

  /** Answers one call. False if none can be. */
  async step() {
    const ready = this.calls.filter(({ caller }) => this.healed || caller.pausedUntil <= this.now);
    if (ready.length === 0) return false;
    const call = this.random.pick(ready);
    if (this.strikes("slow call")) {
      this.pause(call.caller);
    } else if (call.caller.dismiss && call.isDelicate && this.strikes("stale invocation")) {
      call.caller.dismiss();
      call.caller.pausedUntil = this.now + this.random.time(500, 4_000);
    } else {
      this.calls.splice(this.calls.indexOf(call), 1);
      this.current = call.caller;
      await this.answer(call);
      await this.settle();
    }
    return true;
  }

  pause(invocation: Invocation) {
    invocation.pausedUntil = this.now + this.random.time(100, this.random.pick([1_000, 4_000, 12_000]));
  }

  /** Lambda ends an invocation that outlives its timeout. */
  pass(milliseconds: number) {
    this.now += milliseconds;
    for (const invocation of this.invocations) {
      if (this.now - invocation.startedAt >= LONGEST_INVOCATION) this.kill(invocation);
    }
  }

  kill(invocation: Invocation) {
    this.calls = this.calls.filter(({ caller }) => caller !== invocation);
    this.end(invocation, "dies");
  }

  private async answer({ caller, label, effect, resolve, reject }: Call) {
    this.note(() => `${caller.name}: ${label}`);
    if (this.strikes("throttling")) return reject(new Injected("throttled"));
    try {
      const value = await effect();
      if (!caller.alive) return;
      if (this.strikes("crash")) this.kill(caller);
      else if (this.strikes("lost reply")) reject(new Injected("the reply was lost"));
      else resolve(value);
    } catch (error) {
      if (!(error instanceof Injected)) throw error;
      reject(error);
    }
  }

  /** Calls that an ended invocation left behind may still take effect, but nobody hears their answers. */
  private end(invocation: Invocation, how: string, succeeded = false) {
    if (!this.invocations.delete(invocation)) return;
    this.note(() => `${invocation.name} ${how}`);
    invocation.alive = false;
    invocation.onEnd(succeeded);
  }

  /** Lets the running invocation go on until all of it waits for calls. A tick comes only once no promise can go on. */
  private async settle() {
    await new Promise((resolve) => process.nextTick(resolve));
    this.current = undefined;
    if (this.violation) throw this.violation;
  }
}

import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { amount, brief, counted, instant, keyInWords } from "../../../analysis/wording";
import { durationInWords } from "../../../core/duration";
import type { AggregateView, RuleView, RunView, TakenView } from "../../../engine/state/inspect";
import type { StoredKey } from "../../live";
import { TextField } from "../controls/fields";
import { Failure, Loading } from "../controls/notice";
import { Panel } from "../controls/panel";
import { labelOf } from "../route";
import { Content } from "../try/key-story";
import { useAnswer } from "../use-answer";

interface KeyStateProps {
  /** Another object for each look-up. */
  readonly asked: { values: string[] } | undefined;
  onAsk(key: { values: string[] }): void;
}

const MOST_RUNS = 20;
const MOST_EVENTS = 10;

/** One key's runs and aggregates. A look-up reads a whole journal, so it is made when asked for and not polled. */
export function KeyState({ asked, onAsk }: KeyStateProps): VNode {
  const [text, setText] = useState("");
  const [turn, setTurn] = useState(0);
  const { result, error, isCurrent } = useAnswer("liveKey", asked, { basis: turn });
  const top = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!asked) return;
    setText(asked.values.join());
    setTurn((earlier) => earlier + 1);
  }, [asked]);
  useEffect(() => void (asked && top.current!.scrollIntoView({ block: "nearest" })), [isCurrent]);
  function submit(event: Event): void {
    event.preventDefault();
    // The server splits one value at its commas, for a key that has several fields.
    onAsk(asked?.values.join() === text ? { ...asked } : { values: text === "" ? [] : [text] });
  }
  return (
    <div ref={top}>
      <Panel
        title="One key now"
        aside={
          <form class="row picker" onSubmit={submit}>
            <TextField label="Key" kind="code" value={text} onChange={setText} />
            <button>Look up</button>
          </form>
        }
      >
        {!asked && (
          <p class="muted">
            Type a key, or click an alert's, to see its open runs and its aggregates. Write a key with several fields as{" "}
            <code>c1,shop-7</code>.
          </p>
        )}
        <Failure title="The key cannot be looked up" error={error} />
        {asked && !isCurrent && <Loading />}
        {isCurrent && !error && result?.map((stored) => <Stored {...stored} />)}
      </Panel>
    </div>
  );
}

function Stored({ fields, key, rules, waiting = [] }: StoredKey): VNode {
  const name = fields.length > 0 ? `${fields.join(", ")} ${keyInWords(key)}` : "The one key";
  const runs = rules.reduce((count, rule) => count + rule.runs.length, 0);
  return (
    <div class="stack">
      <p>
        <strong>{name}</strong>: {rules.length === 0 ? "no open run and no aggregate" : counted(runs, "open run")}
        {waiting.length > 0 && `; ${counted(waiting.length, "event")} not matched yet, in case an earlier one comes`}
      </p>
      {rules.map((rule) => (
        <RuleOfKey {...rule} />
      ))}
    </div>
  );
}

function RuleOfKey({ ruleId, tenant, ruleVersion, runs, held, suppressed, aggregates = [] }: RuleView): VNode {
  return (
    <div class="stack key-rule" role="group" aria-label={labelOf({ id: ruleId, tenant })}>
      <h3>
        {labelOf({ id: ruleId, tenant })}, version {ruleVersion}
      </h3>
      {aggregates.length > 0 && (
        <ul class="curve-values" aria-label="Aggregates">
          {aggregates.map((aggregate) => (
            <li>
              <span class="muted">
                {aggregate.name}, over {durationInWords(aggregate.window)}
              </span>{" "}
              <strong>{valueOf(aggregate)}</strong>
            </li>
          ))}
        </ul>
      )}
      {suppressed.map(({ until, leftOut }) => (
        <p>
          It stays quiet until {instant(until)} UTC, and has left out {counted(leftOut, "alert")} so far.
        </p>
      ))}
      {runs.slice(0, MOST_RUNS).map((run) => (
        <Taken title={waitOf(run)} events={run.events} />
      ))}
      {runs.length > MOST_RUNS && <p class="muted">There are {amount(runs.length - MOST_RUNS)} more runs.</p>}
      {held.slice(0, MOST_RUNS).map(({ events }) => (
        <Taken title="A match waits for an earlier run to end" events={events} />
      ))}
    </div>
  );
}

function Taken({ title, events }: { title: string; events: readonly TakenView[] }): VNode {
  return (
    <div class="taken">
      <p>{title}.</p>
      {events.length > MOST_EVENTS && (
        <p class="muted">
          These are the last {MOST_EVENTS} of its {amount(events.length)} events.
        </p>
      )}
      {events.slice(-MOST_EVENTS).map(({ step, time, event }) => (
        <div class="row">
          <span class="chip" data-hue="0">
            {step}
          </span>
          <span class="time muted">{instant(time)}</span>
          <Content event={event} />
        </div>
      ))}
    </div>
  );
}

function valueOf({ function: kind, value }: AggregateView): string {
  if (value === null) return "unknown";
  return kind === "seenBefore" ? `${counted(Number(value), "value")} seen` : brief(value);
}

function waitOf({ waitsFor, lacks, guards, deadline }: RunView): string {
  const goal = waitsFor === undefined ? "" : ` for ${lacks?.join(" or ") ?? waitsFor}`;
  const until = Number.isFinite(deadline) ? ` until ${instant(deadline)} UTC` : "";
  return `A run waits${goal}${until}${guards.length > 0 ? `, unless ${guards.join(" or ")} comes first` : ""}`;
}

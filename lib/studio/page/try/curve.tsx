import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { amount, counted } from "../../../analysis/wording";
import type { DraftRule } from "../../api";
import type { RuleNumber } from "../../rule-numbers";
import type { CurvePoint } from "../../trial";
import { Select, TextField } from "../controls/fields";
import { Failure } from "../controls/notice";
import { Panel } from "../controls/panel";
import { useSession } from "../session";
import { useAnswer } from "../use-answer";
import { LineChart, numberInWords } from "./line-chart";
import { withoutFlags } from "./setting-names";

const STEPS = 10;

/** How the count of alerts depends on one number of the rule. It takes a trial for each value, so it waits to be asked. */
export function Curve({ draft, numbers }: { draft: DraftRule; numbers: readonly RuleNumber[] }): VNode {
  const { file } = useSession().sample;
  const [index, setIndex] = useState(0);
  const [range, setRange] = useState(usualRange(numbers[0]));
  const [asked, ask] = useState<{ number: number; values: number[] }>();
  const [fault, setFault] = useState<string>();
  const { result, error, isCurrent, progress } = useAnswer("curve", asked && { ...draft, ...asked });

  function choose(chosen: string): void {
    setIndex(Number(chosen));
    setRange(usualRange(numbers[Number(chosen)]));
    ask(undefined);
  }
  function draw(event: Event): void {
    event.preventDefault();
    const [from, to] = range.map(numberIn);
    setFault(from < to ? undefined : "Write two numbers, such as 500 and 2,000, with the lower one first.");
    ask(from < to ? { number: index, values: valuesBetween(from, to, numbers[index]) } : undefined);
  }
  return (
    <Panel title="Pick a threshold">
      <form class="row fields curve-form" onSubmit={draw}>
        <Select
          label="Number to vary"
          options={Object.fromEntries(numbers.map(({ label }, at) => [at, label]))}
          value={String(index)}
          onChange={choose}
        />
        <TextField label="From" kind="code" value={range[0]} onChange={(text) => setRange(([, to]) => [text, to])} />
        <TextField label="To" kind="code" value={range[1]} onChange={(text) => setRange(([from]) => [from, text])} />
        <button>Draw the curve</button>
      </form>
      <Failure title="There is no curve to draw" error={fault ?? (error && withoutFlags(error.message))} />
      {asked && !isCurrent && <progress aria-label="Trying each value" value={progress} max={file?.events} />}
      {asked && isCurrent && !error && result && <Counts points={result} present={numbers[index].value} />}
    </Panel>
  );
}

function Counts({ points, present }: { points: readonly CurvePoint[]; present: number }): VNode {
  if (points.length === 0) return <p class="nothing">The rule is not valid with any of these values.</p>;
  return (
    <>
      <LineChart
        label="Alerts for each value. The table below has the figures."
        points={points.map(({ value, alerts }) => ({
          x: value,
          y: alerts,
          title: `${numberInWords(value)}: ${counted(alerts, "alert")}`,
          isMarked: value === present,
        }))}
        ends={[numberInWords(points[0].value), numberInWords(points.at(-1)!.value)]}
      />
      <ul class="curve-values" aria-label="Alerts for each value">
        {points.map(({ value, alerts }) => (
          <li aria-current={value === present}>
            <span class="muted">
              {numberInWords(value)}
              {value === present && " (now)"}
            </span>{" "}
            <strong>{amount(alerts)}</strong>
          </li>
        ))}
      </ul>
    </>
  );
}

function usualRange({ value, isWhole }: RuleNumber): [string, string] {
  const [half, double] = [isWhole ? Math.ceil(value / 2) : value / 2, value === 0 ? STEPS : 2 * value];
  return [String(Math.min(half, double)), String(Math.max(half, double))];
}

/** NaN for anything but a number, which may have commas between its thousands. */
function numberIn(text: string): number {
  const plain = text.trim().replace(/^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/, (grouped) => grouped.replaceAll(",", ""));
  return /^-?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i.test(plain) ? Number(plain) : NaN;
}

/** Both ends, round values between them, and the rule's own if it lies there. */
function valuesBetween(from: number, to: number, { value, isWhole }: RuleNumber): number[] {
  const least = (to - from) / STEPS;
  const power = 10 ** Math.floor(Math.log10(least));
  const round = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least * 0.999)!;
  const step = isWhole ? Math.max(1, round) : round;
  const inner = Array.from({ length: STEPS + 1 }, (_, n) =>
    Number(((Math.ceil(from / step) + n) * step).toPrecision(12)),
  );
  const values = [from, to, value, ...inner].filter(
    (one) => one >= from && one <= to && (!isWhole || Number.isInteger(one)),
  );
  return [...new Set(values)].sort((a, b) => a - b);
}

import { useEffect, useRef, useState } from "preact/hooks";
import { stringifyJson } from "../../core/json";
import { call, type InputOf, type Procedure, type ResultOf } from "./call";

export interface Answer<Result> {
  /** The latest that came, which stays while the next is awaited. */
  readonly result?: Result;
  readonly error?: Error;
  /** Whether the result or error belongs to the present input. */
  readonly isCurrent: boolean;
  /** Events so far, of a long procedure. */
  readonly progress: number;
  /** Asks again, and resolves once the answer is in. */
  refresh(): Promise<void>;
}

interface Asking {
  /** Milliseconds for which the input must rest. */
  readonly delay?: number;
  readonly poll?: boolean;
  /** What else the answer depends on. */
  readonly basis?: unknown;
}

const POLL_INTERVAL = 3_000;

/** Keeps the server's answer to an input, and abandons the question when the input changes. No input asks nothing. */
export function useAnswer<Name extends Procedure>(
  name: Name,
  input: InputOf<Name> | undefined,
  { delay = 0, poll, basis }: Asking = {},
): Answer<ResultOf<Name>> {
  const question = stringifyJson([input ?? null, basis ?? null]);
  const [state, setState] = useState<{ question?: string; result?: ResultOf<Name>; error?: Error }>({});
  const [progress, setProgress] = useState(0);

  const asked = useRef(0);

  async function ask(signal?: AbortSignal): Promise<void> {
    const turn = ++asked.current;
    // A poll that began before a refresh may end after it.
    const counts = (): boolean => turn === asked.current && !signal?.aborted;
    try {
      const result = await call(name, input!, { signal, onProgress: setProgress });
      if (counts()) setState({ question, result });
    } catch (error) {
      if (counts()) setState(({ result }) => ({ question, result, error: error as Error }));
    }
  }

  useEffect(() => {
    if (input === undefined) return;
    const abandon = new AbortController();
    const round = async (isFirst: boolean): Promise<void> => {
      // A tab that was left open must not keep a serverless database awake.
      if (isFirst || !document.hidden) await ask(abandon.signal);
      if (poll && !abandon.signal.aborted) timer = setTimeout(round, POLL_INTERVAL, false);
    };
    let timer = setTimeout(round, delay, true);
    setProgress(0);
    return () => {
      clearTimeout(timer);
      abandon.abort();
    };
  }, [question]);

  const isCurrent = state.question === question;
  return {
    result: state.result,
    error: isCurrent ? state.error : undefined,
    isCurrent,
    progress,
    refresh: () => ask(),
  };
}

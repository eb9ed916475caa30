// What the dialogs that insert a version share. Each attempt has a ticket, under which the server makes it at most
// once. So a reply that was lost can be asked for again, and Cancel can learn whether it came in time.
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Edit } from "../../../catalog/editing";
import type { Name } from "../../api";
import type { Attempt, Change, Preview } from "../../publishing";
import { RequestError } from "../../request-error";
import { call } from "../call";
import { Failure, Notice } from "../controls/notice";
import type { Answer } from "../use-answer";

/** What was inserted. It is told only while that version is the highest. */
export interface News {
  readonly version: number;
  readonly words: string;
}

interface Handlers {
  onDone(edit: Edit): Promise<void>;
  /** The table has changed, and nothing was inserted. */
  onConflict(): Promise<void>;
  onClose(): void;
}

export interface Insertion {
  readonly isBusy: boolean;
  /** No answer came, so the version may be in the table or not. */
  readonly isUnknown?: boolean;
  readonly error?: Error;
  start(change: Change, attempt: Name & Attempt): void;
  askAgain(): void;
  /** Closes the dialog, once it is certain that nothing is inserted. If it is too late, the insert ends as usual. */
  cancel(): void;
}

const TRIES = 3;
const PAUSE = 500;
const [CONFLICT, CANCELLED, DATABASE_SILENT] = [409, 410, 504];

export function useInsertion({ onDone, onConflict, onClose }: Handlers): Insertion {
  const [state, setState] = useState<Pick<Insertion, "isBusy" | "isUnknown" | "error">>({ isBusy: false });
  const last = useRef<{ ticket: string; send(): Promise<Edit> }>(undefined);

  async function settle(): Promise<void> {
    setState({ isBusy: true });
    try {
      await onDone(await withRetries(last.current!.send));
    } catch (error) {
      const status = error instanceof RequestError ? error.status : undefined;
      if (status === CONFLICT) await onConflict();
      const isUnknown = status === undefined || status === DATABASE_SILENT;
      setState({
        isBusy: false,
        isUnknown,
        error: status === CONFLICT || status === CANCELLED ? undefined : (error as Error),
      });
    }
  }
  return {
    ...state,
    start(change, attempt) {
      const input = { ...attempt, ticket: crypto.randomUUID() };
      const send = (): Promise<Edit> =>
        change.action === "publish"
          ? call("publish", { ...input, ...change })
          : change.action === "rollback"
            ? call("rollback", { ...input, to: change.to })
            : call("disable", input);
      last.current = { ticket: input.ticket, send };
      void settle();
    },
    askAgain: () => void settle(),
    cancel() {
      if (!state.isBusy) return onClose();
      // If the studio does not answer, the attempt itself says that its outcome is unknown.
      call("cancel", { ticket: last.current!.ticket }).then(
        ({ isStopped }) => isStopped && onClose(),
        () => {},
      );
    },
  };
}

async function withRetries(send: () => Promise<Edit>): Promise<Edit> {
  for (let tries = 1; ; tries++) {
    try {
      return await send();
    } catch (error) {
      if (error instanceof RequestError || tries === TRIES) throw error;
      await new Promise((resume) => setTimeout(resume, PAUSE));
    }
  }
}

export function InsertionState({ insertion, failure }: { insertion: Insertion; failure: string }): VNode | null {
  const { isBusy, isUnknown, error, askAgain } = insertion;
  if (isBusy)
    return (
      <Notice tone="info">
        <p>Waiting for the database. Cancel stops this, unless the version is already being saved.</p>
      </Notice>
    );
  if (!isUnknown) return <Failure title={failure} error={error} />;
  return (
    <Notice tone="warning" title="It is not known whether the version was inserted">
      <p>{error?.message}</p>
      <p>
        The rule's history shows whether it is there.{" "}
        {!(error instanceof RequestError) && (
          <button type="button" class="link" onClick={askAgain}>
            Ask again
          </button>
        )}
      </p>
    </Notice>
  );
}

/** What else a new version does: what it cancels, and what becomes of runs and aggregates. */
export function Consequences({ preview: { result, error, isCurrent } }: { preview: Answer<Preview> }): VNode | null {
  if (!result || error || !isCurrent) return null;
  if (!result.inserted)
    return (
      <Notice tone="info">
        <p>Version {result.version} says the same, so there is nothing to publish.</p>
      </Notice>
    );
  const lines = [...result.ends, ...result.effects.map((fact) => `${fact[0].toUpperCase()}${fact.slice(1)}.`)];
  if (lines.length === 0) return null;
  return (
    <Notice tone={result.ends.length > 0 ? "warning" : "info"} title="What this does to what runs now">
      {lines.map((line) => (
        <p>{line}</p>
      ))}
    </Notice>
  );
}

/** A row that was inserted by hand may have a version such as 1.5. */
export function nextVersion(latest: number): number {
  return Math.max(0, Math.floor(latest)) + 1;
}

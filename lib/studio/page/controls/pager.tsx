import type { ComponentChildren, VNode } from "preact";

interface PagerProps {
  /** None where there is no such page. */
  readonly onPrevious?: () => void;
  readonly onNext?: () => void;
  /** Says which rows are shown. */
  readonly children: ComponentChildren;
}

/** The foot of a table that is shown a page at a time. */
export function Pager({ onPrevious, onNext, children }: PagerProps): VNode | null {
  if (!onPrevious && !onNext) return null;
  return (
    <div class="footnote row">
      <span role="status">{children}</span>
      <button type="button" class="push" aria-disabled={!onPrevious} onClick={onPrevious}>
        Previous
      </button>
      <button type="button" aria-disabled={!onNext} onClick={onNext}>
        Next
      </button>
    </div>
  );
}

import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

interface DialogProps {
  readonly title: string;
  /** The words on the button that goes ahead. */
  readonly action: string;
  readonly disabled?: boolean;
  /** Enter in a field goes ahead. Leave it off where a stray key would change what is live. */
  readonly confirmsOnEnter?: boolean;
  readonly onConfirm: () => void;
  readonly onClose: () => void;
  readonly children: ComponentChildren;
}

export function Dialog({ title, action, disabled, confirmsOnEnter, onConfirm, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current!;
    element.showModal();
    // Closing gives the focus back to where it was.
    return () => element.close();
  }, []);
  // Escape only asks, as Cancel does: a dialog with work under way may have to stay until that has stopped.
  const cancel = (event: Event): void => {
    event.preventDefault();
    onClose();
  };
  const confirmOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== "Enter" || event.isComposing || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    if (!disabled) onConfirm();
  };
  return (
    <dialog ref={dialog} aria-label={title} onCancel={cancel} onKeyDown={confirmsOnEnter ? confirmOnEnter : undefined}>
      <h2>{title}</h2>
      <div class="stack">{children}</div>
      <footer>
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button type="button" class="primary" aria-disabled={disabled} onClick={disabled ? undefined : onConfirm}>
          {action}
        </button>
      </footer>
    </dialog>
  );
}

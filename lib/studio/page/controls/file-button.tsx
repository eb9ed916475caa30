import type { ComponentChildren, VNode } from "preact";
import { useRef } from "preact/hooks";

interface FileButtonProps {
  readonly isPrimary?: boolean;
  /** For those who cannot see what the button stands beside. */
  readonly label?: string;
  readonly onChoose: (file: File) => void;
  readonly children: ComponentChildren;
}

export function FileButton({ isPrimary, label, onChoose, children }: FileButtonProps): VNode {
  const picker = useRef<HTMLInputElement>(null);
  return (
    <>
      <input
        ref={picker}
        type="file"
        hidden
        onChange={({ currentTarget }) => {
          if (currentTarget.files?.[0]) onChoose(currentTarget.files[0]);
          // So that the same file can be chosen again, once it has changed.
          currentTarget.value = "";
        }}
      />
      <button
        type="button"
        class={isPrimary ? "primary" : undefined}
        aria-label={label}
        onClick={() => picker.current!.click()}
      >
        {children}
      </button>
    </>
  );
}

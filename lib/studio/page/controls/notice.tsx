import type { ComponentChildren, VNode } from "preact";
import { Icon } from "./icon";

interface TitledProps {
  readonly title: string;
  readonly children?: ComponentChildren;
}

export function Notice({
  tone,
  title,
  children,
}: Partial<TitledProps> & { tone: "error" | "warning" | "done" | "info" }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "error" ? "alert" : "status"}>
      <Icon name={tone} />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function Failure({ title, error }: { title: string; error: Error | string | undefined }): VNode | null {
  if (error === undefined) return null;
  const message = typeof error === "string" ? error : error.message;
  return (
    <Notice tone="error" title={title}>
      {/* A later line may be a caret under the one before. */}
      <p class={message.includes("\n") ? "verbatim" : undefined}>{message}</p>
    </Notice>
  );
}

export function Empty({ title, children }: TitledProps): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <p class="loading" role="status">
      Loading…
    </p>
  );
}

import { useEffect } from "preact/hooks";

/**
 * When the control that has the focus leaves the page, a browser drops the focus, and the next Tab may start from the
 * top. This moves it to the nearest part of the page that remains.
 */
export function useKeptFocus(): void {
  useEffect(() => {
    let path: HTMLElement[] = [];
    const remember = (event: FocusEvent): void =>
      void (path = event.composedPath().filter((part) => part instanceof HTMLElement));
    const rescue = (): void => {
      if (path.length === 0 || path[0].isConnected || document.activeElement !== document.body) return;
      const home = path.find((part) => part.isConnected && part.matches("dialog[open], section, main"));
      if (home && !home.hasAttribute("tabindex")) home.tabIndex = -1;
      home?.focus({ preventScroll: true });
    };
    // A view that places the focus itself does so within a frame.
    const observer = new MutationObserver(() => path[0]?.isConnected === false && requestAnimationFrame(rescue));
    observer.observe(document.body, { childList: true, subtree: true });
    addEventListener("focusin", remember);
    return () => {
      observer.disconnect();
      removeEventListener("focusin", remember);
    };
  }, []);
}

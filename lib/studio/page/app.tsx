import type { VNode } from "preact";
import { useEffect, useErrorBoundary, useLayoutEffect, useReducer, useRef, useState } from "preact/hooks";
import type { Survey } from "../sample-file";
import { Select } from "./controls/fields";
import { Failure, Loading } from "./controls/notice";
import { Lists } from "./lists/lists";
import { Live } from "./live/live";
import { labelOf, linkTo, type Page, PAGES, type PageRoute, useRoute } from "./route";
import { Cookbook } from "./rules/cookbook";
import { RuleList } from "./rules/rule-list";
import { Workspace } from "./rules/workspace";
import { SessionContext } from "./session";
import { load, save } from "./storage";
import { useAnswer } from "./use-answer";
import { useKeptFocus } from "./use-kept-focus";

const THEMES = { "light dark": "System theme", light: "Light", dark: "Dark" };

export function App(): VNode {
  const route = useRoute();
  const { result: session, error } = useAnswer("session", {}, { poll: true });
  // Answers may overtake each other.
  const [ownSample, setSample] = useReducer(
    (last: Survey | undefined, next: Survey) => (last && last.revision > next.revision ? last : next),
    undefined,
  );
  const [crash, recover] = useErrorBoundary();
  const main = useRef<HTMLElement>(null);
  const place = route.rule ? labelOf(route.rule) : (PAGES[route.view as Page] as string | undefined);
  useKeptFocus();
  useEffect(() => {
    document.title = `${place ?? "New rule"} · lambda-cep studio`;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
    recover();
  }, [place]);

  // Another tab may have changed the file since this one did.
  const sample = ownSample && ownSample.revision >= session!.sample.revision ? ownSample : session?.sample;
  return (
    <>
      <header class="top">
        <a class="brand" href={linkTo("rules")}>
          <img src="icon.svg" alt="" width="24" height="24" /> lambda-cep <span>studio</span>
        </a>
        <nav aria-label="Studio">
          {(Object.keys(PAGES) as Page[]).map((page) => (
            <a key={page} href={linkTo(page)} aria-current={route.view === page && "page"}>
              {PAGES[page]}
            </a>
          ))}
        </nav>
        <span class="table-label" title={session?.table}>
          {session && `Table: ${session.table}`}
        </span>
        <ThemeChoice />
      </header>
      <main ref={main} tabIndex={-1}>
        {crash && <Failure title="This view failed" error={crash} />}
        {!session && (error ? <Failure title="The studio did not start" error={error} /> : <Loading />)}
        {session && sample && !crash && (
          <SessionContext.Provider value={{ ...session, sample, setSample }}>
            <View {...route} />
          </SessionContext.Provider>
        )}
      </main>
    </>
  );
}

function View({ view, rule, draft }: PageRoute): VNode {
  if (view === "rules") return <RuleList />;
  if (view === "lists") return <Lists chosen={rule && { name: rule.id, tenant: rule.tenant }} />;
  if (view === "live") return <Live />;
  if (view === "cookbook") return <Cookbook />;
  return <Workspace key={linkTo("edit", rule, draft)} rule={rule} draft={draft} tab={view} />;
}

function ThemeChoice(): VNode {
  const [theme, setTheme] = useState(load<keyof typeof THEMES>("theme") ?? "light dark");
  useLayoutEffect(() => void (document.documentElement.style.colorScheme = theme), [theme]);
  const choose = (chosen: keyof typeof THEMES): void => {
    save("theme", chosen);
    setTheme(chosen);
  };
  return <Select label="Theme" bare options={THEMES} value={theme} onChange={choose} />;
}

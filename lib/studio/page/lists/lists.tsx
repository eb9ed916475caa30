import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { counted } from "../../../analysis/wording";
import type { ListName } from "../../../catalog/lists/list-source";
import { call } from "../call";
import { Dialog } from "../controls/dialog";
import { OptionalField, TextField } from "../controls/fields";
import { Icon } from "../controls/icon";
import { Empty, Failure, Loading } from "../controls/notice";
import { Panel } from "../controls/panel";
import { labelOf, linkTo } from "../route";
import { useSession } from "../session";
import { useAction } from "../use-action";
import { useAnswer } from "../use-answer";
import { Entries } from "./entries";

const linkOf = ({ name, tenant }: ListName): string => linkTo("lists", { id: name, tenant });

/** The lists beside the rules. They are counted only after a change, since counting a long list is costly. */
export function Lists({ chosen }: { chosen?: ListName }): VNode {
  const { result: lists, error, refresh } = useAnswer("lists", {});
  const [isCreating, setCreating] = useState(false);
  const shown = chosen ? lists?.find((list) => linkOf(list) === linkOf(chosen)) : lists?.[0];
  async function created(list: ListName): Promise<void> {
    await refresh();
    setCreating(false);
    location.hash = linkOf(list);
  }
  return (
    <div class="stack">
      <div class="heading">
        <h1>Lists</h1>
        <button type="button" class="primary push" onClick={() => setCreating(true)}>
          <Icon name="add" /> New list
        </button>
      </div>
      <Failure title="The lists cannot be read" error={error} />
      {!lists && !error && <Loading />}
      {lists?.length === 0 && (
        <Empty title="No lists yet">
          <p>
            A list is a named set of values, such as blocked payees. A rule looks in it with{" "}
            <code>inList('blocked', payee)</code>, and a change applies within seconds.
          </p>
        </Empty>
      )}
      {lists && lists.length > 0 && (
        <div class="history">
          <Panel title="All lists" flush>
            {lists.map((list) => (
              <a key={linkOf(list)} class="version" href={linkOf(list)} aria-current={list === shown}>
                <strong>{labelOf({ id: list.name, tenant: list.tenant })}</strong>
                <span class="muted">
                  {counted(list.entries, "entry", "entries")}
                  {list.author && `, last changed by ${list.author}`}
                </span>
              </a>
            ))}
          </Panel>
          {shown ? (
            <Entries key={linkOf(shown)} summary={shown} onChanged={refresh} />
          ) : (
            <Empty title={`There is no list ${chosen!.name}`} />
          )}
        </div>
      )}
      {isCreating && <NewList onCreated={created} onClose={() => setCreating(false)} />}
    </div>
  );
}

function NewList({ onCreated, onClose }: { onCreated(list: ListName): Promise<void>; onClose(): void }): VNode {
  const session = useSession();
  const [name, setName] = useState("");
  const [tenant, setTenant] = useState(session.tenant);
  const action = useAction();
  const list = { name: name.trim(), tenant: tenant?.trim() || undefined };
  const create = (): Promise<void> => call("addEntries", { ...list, values: [] }).then(() => onCreated(list));
  return (
    <Dialog
      title="New list"
      action="Create"
      confirmsOnEnter
      disabled={list.name === "" || action.isBusy}
      onConfirm={() => action.run(create)}
      onClose={onClose}
    >
      <TextField label="Name" placeholder="As in blocked" value={name} onChange={setName} />
      {!session.tenant && <OptionalField label="Tenant" placeholder="None" value={tenant} onChange={setTenant} />}
      <Failure title="The list was not created" error={action.error} />
    </Dialog>
  );
}

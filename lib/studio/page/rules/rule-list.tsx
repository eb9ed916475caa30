import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { counted } from "../../../analysis/wording";
import type { RuleSummary } from "../../table-view";
import { TextField } from "../controls/fields";
import { Icon } from "../controls/icon";
import { Empty, Failure, Loading } from "../controls/notice";
import { labelOf, linkTo } from "../route";
import { useSession } from "../session";
import { useAnswer } from "../use-answer";
import { RefusalNote, StatusBadges } from "./badges";
import { NewDrafts } from "./draft-notices";
import { hasDraft } from "./draft-store";

const MOST_LISTED = 200;

export function RuleList(): VNode {
  const { result: rules, error } = useAnswer("rules", {}, { poll: true });
  const [filter, setFilter] = useState("");
  const found = rules?.filter((rule) =>
    [labelOf(rule), rule.description, ...rule.status].join("\n").toLowerCase().includes(filter.trim().toLowerCase()),
  );
  return (
    <div class="stack narrow">
      <div class="heading">
        <h1>Rules</h1>
        {rules && rules.length > 0 && (
          <TextField label="Find a rule" bare placeholder="Find a rule" value={filter} onChange={setFilter} />
        )}
        <a class="button primary" href={linkTo("edit")}>
          <Icon name="add" /> New rule
        </a>
      </div>
      <Failure title="The rule table cannot be read" error={error} />
      <NewDrafts />
      {!rules && !error && <Loading />}
      {rules?.length === 0 && (
        <Empty title="No rules yet">
          <p>A rule describes a sequence of events, and raises an alert when it happens.</p>
          <p class="row">
            <a class="button" href={linkTo("cookbook")}>
              Start from the cookbook
            </a>
            <a class="button" href={linkTo("edit")}>
              Build one step by step
            </a>
          </p>
        </Empty>
      )}
      {found &&
        rules!.length > 0 &&
        (found.length > 0 ? <Table rules={found} /> : <Empty title="No rule has these words" />)}
    </div>
  );
}

function Table({ rules }: { rules: readonly RuleSummary[] }): VNode {
  const { table } = useSession();
  return (
    <div class="panel flush">
      <table class="rule-list">
        <thead>
          <tr>
            <th>Rule</th>
            <th>Status</th>
            <th class="number">Latest</th>
          </tr>
        </thead>
        <tbody>
          {rules.slice(0, MOST_LISTED).map((rule) => (
            <tr key={linkTo("edit", rule)}>
              <td>
                <a href={linkTo("edit", rule)}>{labelOf(rule) || "(no id)"}</a>{" "}
                {hasDraft(table, rule) && <span class="badge warning">Draft</span>}
                <p class="muted">{rule.description}</p>
                <RefusalNote rule={rule} />
              </td>
              <td>
                <StatusBadges rule={rule} />
              </td>
              <td class="number">
                <a href={linkTo("history", rule)} aria-label={`History of ${labelOf(rule)}`}>
                  v{rule.latest}
                </a>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {rules.length > MOST_LISTED && (
        <p class="footnote">Search to see the {counted(rules.length - MOST_LISTED, "other rule")}.</p>
      )}
    </div>
  );
}

import { Pattern } from "../rule/builder/pattern";
import { AfterMatchSkipStrategy } from "../rule/builder/pattern-input";

export interface StoryRow {
  readonly id: string;
  readonly version: number;
  readonly pattern: string;
  readonly meaning: string;
}

export interface Chapter {
  readonly title: string;
  readonly rows: readonly StoryRow[];
  /** CSV lines. */
  readonly records: readonly string[];
}

/** With its metadata an event tells its offset, which is all that sets the story's events apart. */
export const STORY_SETTINGS = {
  format: "csv",
  columns: ["id", "name", "action", "productionId", "eventTime"],
  key: ["id", "productionId"],
  metadataField: "kafka",
};

export const ACTIONS = ["view", "purchase", "share"];

const THREE_VIEWS = {
  pattern: clicksWithoutPurchase(3, "action == 0"),
  meaning: "three or more views, then anything but a purchase",
};
const FIVE_VIEWS_OR_SHARES = {
  pattern: clicksWithoutPurchase(5, "action == 0 || action == 2"),
  meaning: "five or more views or shares, then anything but a purchase",
};

/** Click fraud: someone who keeps clicking on a product, and does not buy it. */
export const STORY: readonly Chapter[] = [
  {
    title: "An analyst inserts a rule",
    rows: [{ id: "1", version: 1, ...THREE_VIEWS }],
    records: recordsOf([0, 0, 0, 0]),
  },
  {
    title: "The analyst changes that rule and adds another, while everything keeps running",
    rows: [
      { id: "1", version: 2, ...FIVE_VIEWS_OR_SHARES },
      { id: "2", version: 1, ...THREE_VIEWS },
    ],
    records: recordsOf([0, 0, 0, 2, 0, 0, 0, 2]),
  },
];

function clicksWithoutPurchase(count: number, click: string): string {
  const clicks = Pattern.begin("start", AfterMatchSkipStrategy.skipPastLastEvent()).where(click).timesOrMore(count);
  return JSON.stringify(clicks.followedBy("end").where("action != 1"));
}

function recordsOf(actions: readonly number[]): string[] {
  return actions.map((action) => `1,Ken,${action},1,1662022777000`);
}

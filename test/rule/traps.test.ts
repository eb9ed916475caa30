import { check, lines } from "./patterns";

const warningsOf = (text, options = undefined) => {
  const { faults } = check(text, options);
  expect(lines(faults, "error")).toEqual([]);
  return lines(faults, "warning");
};
const greedy = (loop, next) =>
  `within: 1h\nrelease: immediate\nsteps:\n  - a: { where: "${loop}", times: 2+, greedy: true }\n  - b: "${next}"`;
const COUNTS = 'aggregates:\n  n: { count: "*", window: 1h }\n  bad: { count: "*", where: declined, window: 1h }\n';
const withAggregate = (definition, condition) =>
  `warmUp: 1d\naggregates:\n  g: { ${definition}, window: 1h }\nwhen: ${condition}`;
const twoSteps = (first, second) => `within: 1h\nrelease: immediate\nsteps:\n  - deposit: ${first}\n  - b: ${second}`;

test.each([
  [
    "within: 1h\nrelease: immediate\nsteps:\n  - a: { times: 5+ }\n  - b: amount > 5 * avgOf('a', 'amount')",
    /avgOf does not see the whole window.*avg: amount/,
  ],
  [
    "within: 1h\nrelease: immediate\nsteps:\n  - a: { times: 20+ }\nhaving: valuesOf('a', 'ok').count { !it } > 6",
    /use aggregates/,
  ],
  ["within: 1h\nsteps:\n  - a: { where: k == 1, times: 2000 }", /count of 2,000.*maxRuns is 1,000/],
  [greedy("true", "k == 1"), /never match/],
  [greedy("type == 'pay'", "amount > 500 && type=='pay'"), /also takes every event that fits b/],
  [greedy("amount > 10", "amount >= 500"), /never match/],
  [greedy("type in ['a', 'b']", "type == 'b'"), /never match/],
  [`language: aviator\n${COUNTS}when: bad / n > 0.3`, /drops the fraction/],
  [`language: aviator\n${COUNTS}when: 100 * bad / n > 30`, /drops the fraction/],
  [`language: aviator\n${COUNTS}when: n > 1\nalert: { values: { share: bad / n } }`, /drops the fraction/],
  ["aggregates:\n  known: { seenBefore: device, window: 9d }\nwhen: '!known'", /false for everyone.*warmUp/],
  ["aggregates:\n  usual: { avg: amount, window: 9d }\nwhen: amount > usual", /warmUp/],
  [
    "by: card\naggregates:\n  n: { count: x, by: merchant, window: 1h }\nwhen: n > 1",
    /no step uses this aggregate's key/,
  ],
  [`${COUNTS}  big: { count: "*", where: n > 1, window: 1h }\nwhen: big > 1`, /cannot read another/],
  ["aggregates:\n  spent: { sum: amount, window: 1h }\nwhen: spnt > 5", /did you mean the aggregate spent/],
  ["aggregates:\n  bad: { count: status == 'declined', window: 1h }\nwhen: bad > 5", /put the condition under where/],
  ["within: 1h\nwhen: amount > 5", /no effect on a rule of one event/],
  ["when: |\n  amount > 5\n  type == 'pay'", /join the lines with &&/],
  [withAggregate("sum: values.score, from: alerts", "g >= 100"), /only at the key's next event.*from: alerts/],
  [withAggregate("max: amount", "amount > g"), /cannot be true.*excludeCurrent/],
  [withAggregate("max: amount, where: k == 1", "k == 1 && amount >= g * 2"), /cannot be true/],
  [withAggregate("min: amount", "g > amount"), /cannot be true/],
  [withAggregate("last: country", "country != g"), /cannot be true/],
  [withAggregate("avg: amount", "amount > 5 * g"), /raises the average.*excludeCurrent/],
  [withAggregate("countDistinct: shop", "g > 1000"), /stops at its maxValues of 1,000/],
  [withAggregate("seenBefore: shop", "g == 0"), /true or false, not a number/],
  [withAggregate("avg: status == 'declined'", "g > 0.3"), /for a share/],
  [`from: alerts\n${withAggregate("sum: score", "g > 5")}`, /has no field score.*values\.score/],
  ["from: alerts\nwhen: ruleid == 'a'", /did you mean ruleId/],
  ['by: user\nfrom: alerts\nwhen: values.n > 1\nalert: { message: "{user}" }', /its key is key\[0\]/],
  [twoSteps("k == 1", "amount > deposit.amount"), /write lastOf\('deposit', 'amount'\)/],
  [`${COUNTS}${twoSteps("bad > 1", "n > lastOf('deposit', 'n')")}`, /does not keep the values of aggregates/],
  ['when: k\nalert: { message: "{score}", values: { score: 40 } }', /repeat its expression/],
  ['when: k\nalert: { message: "{values.score}", values: { score: 40 } }', /repeat its expression/],
  ["when: inList('blocked', 'payee')", /the word payee itself/],
  ["aggregates:\n  n: { count: x, window: 3M }\nwhen: n > 1", /3M is 3 minutes/],
  ["by: email.toLowerCase()\nwhen: k", /not as an expression/],
  ["from: alert\nwhen: k", /did you mean alerts/],
  ["from: logins, payments\nwhen: k", /names one source/],
  [withAggregate("sum: values.score", "g > 5"), /values of ordinary events.*from: alerts/],
  [`from: logins\n${twoSteps("k == 1", "{ without: _source == 'payments' }")}`, /keeps out the events of payments/],
  [`by: [shop, card]\n${withAggregate("countDistinct: card", "g > 5")}`, /never over 1/],
  [withAggregate(`countDistinct: "'card'"`, "g > 5"), /the word card itself/],
])("%j is warned of", (text, message) => {
  expect(warningsOf(text)).toEqual([expect.stringMatching(message)]);
});

test.each([
  "within: 1h\nrelease: immediate\nsteps:\n  - login: k == 0\n  - a: { times: 1+ }\nhaving: sumOf('a', 'amount') > 5",
  "within: 1h\nmaxRuns: 2000\nsteps:\n  - a: { where: k == 1, times: 2000 }",
  greedy("amount < 10", "amount > 500"),
  greedy("amount > 500", "amount > 10"),
  `${COUNTS}when: bad / n > 0.3`,
  `language: aviator\n${COUNTS}when: double(bad) / n > 0.3`,
  "warmUp: 9d\naggregates:\n  known: { seenBefore: device, window: 9d }\nwhen: '!known'",
  `from: alerts\n${withAggregate("sum: values.score", "g >= 100 && event.ruleId != key[0]")}`,
  withAggregate("sum: values.score, from: alerts", "amount > 5 && g >= 100"),
  withAggregate("max: amount, excludeCurrent: true", "amount > g"),
  withAggregate("max: amount", "amount >= g"),
  withAggregate("max: values.temperature", "g > 5"),
  twoSteps("{ from: a, where: k == 1, times: 2, until: _source == 'b' }", "{ from: b }"),
  withAggregate("max: amount, where: k == 1", "k == 2 && amount > g"),
  withAggregate("countDistinct: shop", "g >= 1000"),
  twoSteps("deposit.amount > 1", "deposit.amount > 5"),
  'when: k\nalert: { message: "{amount}", values: { amount: amount * 2 } }',
  "by: '`Amount(EUR)`'\nwhen: k",
])("%j is not", (text) => {
  expect(warningsOf(text)).toEqual([]);
});

const SAMPLES = [
  { _source: "logins", user: "a", ok: true, bad: false, "log.level": "warn" },
  { _source: "payments", payer: "a", amount: "900.00", limit: "1200.50", note: "rent", none: null },
];

test.each([
  ["aggregates:\n  amount: { sum: amount, window: 1h }\nwhen: amount > 5", /hides the events' field amount/],
  ["aggregates:\n  s: { sum: note, window: 1h }\nwhen: s > 5", /sum needs numbers.*"rent"/],
  ["aggregates:\n  n: { count: bad, window: 1h }\nwhen: n > 5", /also counts events where bad is false/],
  ["by: usr\nwhen: ok", /\$\.by no sample event has the field usr; did you mean user/],
  ["by: none\nwhen: ok", /none has this key/],
  ["by: user\nfrom: payments\nwhen: note", /in the source payments, no sample event has the field user/],
  ["from: login\nwhen: ok", /no sample event comes from the source login.*did you mean logins/],
  ["from: payments\nwhen: ok", /no sample event has the field ok/],
  ["when: amount > limit", /numbers that were sent as text.*--types/],
  ['when: ok\nalert: { message: "by {usr}" }', /no sample event has the field usr/],
])("the samples show what is wrong with %j", (text, message) => {
  expect(warningsOf(text, { samples: SAMPLES })).toEqual([expect.stringMatching(message)]);
});

test("the deployment's key is looked for too", () => {
  expect(warningsOf("when: ok", { samples: SAMPLES, key: ["card"] })).toEqual([expect.stringContaining("field card")]);
});

test.each(["when: log.level == 'warn' && !inList('x', user)", "from: alerts\nby: user\nwhen: values.score > 1"])(
  "the samples have nothing against %j",
  (text) => expect(warningsOf(text, { samples: SAMPLES })).toEqual([]),
);

test("a pattern too long for the rule table is refused, however it is given", () => {
  const { faults } = check({ when: "a", description: "x".repeat(1_000_000) });
  expect(lines(faults, "error")).toEqual([expect.stringContaining("too many characters in the pattern")]);
});

test("an OR of 9,999 equalities is indexed as one, and is described briefly", () => {
  const values = Array.from({ length: 9_999 }, (_, n) => n);
  const { rule, description } = check({ when: { any: values.map((n) => `k == ${n}`) } });
  expect(rule.chain[0].condition.equalities).toEqual([{ path: ["k"], values }]);
  expect(description.length).toBeLessThan(1_000);
});

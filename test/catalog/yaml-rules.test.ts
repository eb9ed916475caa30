import * as yamlText from "../../lib/rule/yaml/yaml-text";
import { alertsOf, cacheOf, deployment } from "./deployment";

jest.mock("../../lib/rule/yaml/yaml-text", () => {
  const actual = jest.requireActual("../../lib/rule/yaml/yaml-text");
  return { ...actual, parseYaml: jest.fn(actual.parseYaml) };
});

const row = (version, type) => ({
  id: "r",
  version,
  pattern: `within: 1m\nonUpdate: drain\nsteps:\n  - a: type == 'a'\n  - b: type == '${type}'\n`,
});

test.each([
  ["of the table, also one that drains,", {}, [[row(1, "x")], [row(1, "x"), row(2, "b")]]],
  ["that is deployed with the code", { initialRows: [row(1, "b")] }, [[]]],
])("a YAML rule %s runs without the YAML parser, which the match function lacks", async (_which, options, polls) => {
  const { poll, snapshots } = deployment(options);
  for (const rows of polls) await poll(rows);
  jest.mocked(yamlText.parseYaml).mockClear();
  const generation = await cacheOf(snapshots).current();
  expect(generation.rules.rules).toHaveLength(polls.length);
  expect(yamlText.parseYaml).not.toHaveBeenCalled();
  expect(
    alertsOf(generation, [
      [1, "a"],
      [2, "b"],
    ]),
  ).toMatchObject([{ kind: "match", ruleId: "r" }]);
});

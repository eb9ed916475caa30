import { tmpdir } from "node:os";
import { join } from "node:path";
import { NamedLists } from "../../lib/catalog/lists/named-lists";
import { SampleFile } from "../../lib/studio/sample-file";
import { serveStudio } from "../../lib/studio/server";

/** A studio in this process, without its page. `ask` and `upload` give the result, or throw the error with its status. */
export async function serve(table, { reading = {}, sources, ...more } = {}) {
  const context = {
    table,
    tableLabel: "rules",
    selection: {},
    author: "ann",
    lists: new NamedLists(table.lists),
    sample: new SampleFile(reading, { sources }),
    cookbookFolder: join(__dirname, "../../rules/cookbook"),
    ...more,
  };
  const { url, close } = await serveStudio({ context, pageFolder: tmpdir(), port: 0 });
  async function post(path, body) {
    const text = await (await fetch(url + path, { method: "POST", body })).text();
    const { result, error } = JSON.parse(text.trim().split("\n").at(-1));
    if (error) throw Object.assign(new Error(error.message), error);
    return result;
  }
  return {
    close,
    ask: (name, input = {}) => post(name, JSON.stringify(input)),
    upload: (name, query, body) => post(`${name}?${new URLSearchParams(query)}`, body),
  };
}

import "./styles/base.css";
import "./styles/controls.css";
import "./styles/rules.css";
import "./styles/edit.css";
import "./styles/code.css";
import "./styles/try.css";
import "./styles/live.css";
import { render } from "preact";
import { App } from "./app";

// A file that misses the drop zone would replace the page.
for (const name of ["dragover", "drop"] as const) {
  addEventListener(name, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}
render(<App />, document.body.appendChild(document.createElement("div")));

import { render } from "preact";
import "./kit/tokens.css";
import "./kit/layout.css";
import "./kit/controls.css";
import "./shell/shell.css";
import { App } from "./shell/App";

render(<App />, document.body);

import type { JSX } from "preact";
import { Card, Loaded, useLive } from "../kit";
import type { Package } from "../wire";
import { pathOf, runJob } from "./actions";
import { Options } from "./Options";

export function Settings({ app }: { app: Package }): JSX.Element {
  const path = `${pathOf(app)}/settings`;
  return (
    <Card>
      <Loaded live={useLive<object>(path, ["packages"])}>
        {(options) => <Options options={options} example="port" save={(changed) => runJob("PATCH", path, changed)} />}
      </Loaded>
    </Card>
  );
}

import type { JSX } from "preact";
import { flatten, Options } from "../apps/Options";
import { api, ask, Button, Card, Field, Loaded, Page, Row, Rows, useLive } from "../kit";

const path = "/api/v2/system/options";
const retains = Array.from({ length: 19 }, (_, i): [string, string] => [`${i + 2}`, `${i + 2}`]);

type Save = (options: Record<string, unknown>) => Promise<void>;

function setProxy(options: Map<string, string>, save: Save): void {
  const fields = (
    <>
      <Field
        label="Proxy"
        name="proxy"
        initial={options.get("proxy.https")}
        placeholder="http://proxy.lan:3128"
        hint="Leave it empty for none."
      />
      <Field
        label="Hosts to reach without it"
        name="except"
        initial={options.get("proxy.no-proxy")}
        hint="Separate them with commas."
      />
    </>
  );
  ask("The proxy for the Snap Store", fields, {
    action: "Save",
    onSubmit: (values) =>
      save({
        "proxy.http": values.text("proxy"),
        "proxy.https": values.text("proxy"),
        "proxy.no-proxy": values.text("except"),
      }),
  });
}

function setRetain(options: Map<string, string>, save: Save): void {
  const hint = "The installed one counts. Each takes its room on the disk, and can be rolled back to.";
  const choices: [string, string][] = [["", "As snapd chooses"], ...retains];
  ask(
    "Revisions to keep",
    <Field label="Of each snap" name="retain" choices={choices} initial={options.get("refresh.retain")} hint={hint} />,
    {
      action: "Save",
      onSubmit: (values) => save({ "refresh.retain": Number(values.text("retain")) || null }),
    },
  );
}

export function System(): JSX.Element {
  const live = useLive<object>(path);
  const save: Save = (options) => api("PATCH", path, options).then(live.reload);
  return (
    <Page title="System options" detail="snapd's own settings" back={["#/device", "Device"]}>
      <Loaded live={live}>
        {(all) => {
          const options = new Map(flatten(all));
          return (
            <>
              <Card>
                <Rows>
                  <Row
                    icon="network"
                    title="Proxy"
                    detail={options.get("proxy.https")?.replace(/\/\/.*@/, "//") ?? "None"}
                  >
                    <Button label="Change the proxy" onClick={() => setProxy(options, save)}>
                      Change
                    </Button>
                  </Row>
                  <Row
                    icon="layers"
                    title="Revisions to keep"
                    detail={options.get("refresh.retain") ?? "As snapd chooses: 3 on Ubuntu Core, and 2 elsewhere"}
                  >
                    <Button label="Change how many revisions are kept" onClick={() => setRetain(options, save)}>
                      Change
                    </Button>
                  </Row>
                </Rows>
              </Card>
              <Card title="All options">
                <Options options={all} example="refresh.timer" save={save} />
              </Card>
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}

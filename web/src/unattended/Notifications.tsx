import type { JSX } from "preact";
import {
  Actions,
  api,
  ask,
  Badge,
  Button,
  Card,
  Empty,
  Field,
  formatTime,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  sentence,
  toast,
  useLive,
} from "../kit";
import type { Notification, Notifications } from "../wire";

const path = "/api/v2/notifications";
const formats = { auto: "Find out", ntfy: "ntfy", slack: "Slack, or like it", json: "A JSON webhook" };
const keepsSecret = "It is not shown again, since it is a secret. Type off for none.";

function chooseTarget({ target, format }: Notifications): void {
  const fields = (
    <>
      <Field
        label="Address"
        name="url"
        required={!target}
        placeholder={target ?? "https://ntfy.sh/my-secret-topic"}
        hint={`An ntfy topic, a webhook, or smtp://USER:PASSWORD@HOST?to=ADDRESS. ${keepsSecret}`}
      />
      <Field label="What it expects" name="format" initial={format} choices={Object.entries(formats)} />
    </>
  );
  ask("Send notifications to", fields, {
    action: "Save",
    onSubmit: (values) => api("PATCH", path, { url: values.text("url") || undefined, format: values.text("format") }),
  });
}

function chooseHeartbeat({ heartbeat }: Notifications): void {
  const hint = `From a service such as Healthchecks or Uptime Kuma. ${keepsSecret}`;
  ask("Send a heartbeat to", <Field label="Address" name="url" required placeholder={heartbeat} hint={hint} />, {
    action: "Save",
    onSubmit: (values) => api("PATCH", path, { heartbeat_url: values.text("url") }),
  });
}

async function sendTest(): Promise<void> {
  await api("POST", `${path}/test`);
  toast("The test was sent.");
}

function Message({ message }: { message: Notification }): JSX.Element {
  const { title, text, time, problem, state } = message;
  return (
    <Row
      icon={problem ? "alert" : "info"}
      tone={problem ? "warn" : undefined}
      title={title}
      detail={[formatTime(time), text].filter(Boolean).join(" · ")}
    >
      {(state === "waiting" || state === "refused") && <Badge tone="warn">{state}</Badge>}
    </Row>
  );
}

export function NotificationsPage(): JSX.Element {
  const live = useLive<Notifications>(path, ["notifications"]);
  return (
    <Page title="Notifications" back={["#/device", "Device"]}>
      <Loaded live={live}>
        {(all) => (
          <>
            {all.error && <Note tone="bad">Messages cannot be sent. {sentence(all.error)}</Note>}
            {all.heartbeat_error && <Note tone="bad">The heartbeat fails. {sentence(all.heartbeat_error)}</Note>}
            <Card>
              <Rows>
                <Row icon="phone" title="Messages" detail={all.target ?? "They are only listed here."}>
                  <Button label="Change where messages go" onClick={() => chooseTarget(all)}>
                    Change
                  </Button>
                </Row>
                <Row icon="network" title="Heartbeat" detail={all.heartbeat ?? "Nobody notices if this device dies."}>
                  <Button label="Change where the heartbeat goes" onClick={() => chooseHeartbeat(all)}>
                    Change
                  </Button>
                </Row>
              </Rows>
              {all.target && (
                <Actions>
                  <Button onClick={sendTest}>Send a test</Button>
                </Actions>
              )}
            </Card>
            <Card title="Latest">
              {all.messages.length === 0 ? (
                <Empty icon="check" title="There has been nothing to tell" />
              ) : (
                <Rows>
                  {all.messages.map((message) => (
                    <Message key={message.id} message={message} />
                  ))}
                </Rows>
              )}
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}

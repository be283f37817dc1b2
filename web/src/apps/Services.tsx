import type { JSX } from "preact";
import { api, ask, Badge, Button, Card, count, Field, formatBytes, Row, Rows, type Tone, useSession } from "../kit";
import type { Package, Service } from "../wire";
import { control, pathOf } from "./actions";
import { portLink } from "./model";

const tones: Partial<Record<Service["state"], Tone>> = {
  running: "good",
  starting: "accent",
  restarting: "warn",
  failed: "bad",
};

const activations = {
  oneshot: "runs once",
  timer: "runs on a timer",
  socket: "runs when called",
  dbus: "runs when called",
  user: "runs in users' sessions",
};

export function Services({ app }: { app: Package }): JSX.Element | null {
  const manages = useSession().may("packages");
  if (!app.services || app.disabled) return null;
  return (
    <Card title="Services">
      <Rows>
        {app.services.map(({ name, state, restarts, memory, activation }) => (
          <Row
            key={name}
            title={name}
            detail={
              <>
                <Badge tone={tones[state]}>{state}</Badge>{" "}
                {[
                  activation && activations[activation],
                  memory && formatBytes(memory),
                  restarts && count(restarts, "restart"),
                ]
                  .filter(Boolean)
                  .join(" · ")}
              </>
            }
          >
            {manages &&
              (state === "stopped" || state === "failed" ? ["Start"] : ["Restart", "Stop"]).map((verb) => (
                <Button
                  key={verb}
                  label={`${verb} ${name}`}
                  disabled={!!app.job}
                  onClick={() => control(app, verb.toLowerCase(), { service: name })}
                >
                  {verb}
                </Button>
              ))}
          </Row>
        ))}
      </Rows>
    </Card>
  );
}

function setAddress(app: Package): void {
  const fields = (
    <>
      <Field
        label="Port"
        name="port"
        type="number"
        initial={String(app.ui_port ?? "")}
        hint="Leave it empty to have webdm find the port"
      />
      <Field
        label="Protocol"
        name="uri"
        initial={app.ui_uri}
        choices={["http", "https", "ssh"].map((uri) => [uri, uri])}
      />
    </>
  );
  ask("Where Open leads", fields, {
    action: "Save",
    onSubmit: (values) =>
      values.text("port")
        ? api("PUT", `${pathOf(app)}/ui`, { port: Number(values.text("port")), uri: values.text("uri") })
        : api("DELETE", `${pathOf(app)}/ui`),
  });
}

export function Ports({ app }: { app: Package }): JSX.Element | null {
  const manages = useSession().may("packages");
  if (!app.services && !app.external) return null;
  return (
    <Card title="Ports" actions={manages && <Button onClick={() => setAddress(app)}>Set address</Button>}>
      {app.external ? (
        <Rows>
          {app.external.map(({ port, protocol, label, help, ui }) => (
            <Row key={port} title={label} detail={`${protocol} on port ${port} · ${help}`}>
              {ui && <Button icon="open" href={portLink(protocol, port)} label={`Open port ${port}`} />}
            </Row>
          ))}
        </Rows>
      ) : (
        <p class="quiet">It listens on no port of the network.</p>
      )}
    </Card>
  );
}

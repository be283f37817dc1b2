import type { JSX } from "preact";
import {
  Actions,
  ask,
  Button,
  Card,
  Empty,
  Field,
  type Live,
  Loaded,
  Note,
  Row,
  Rows,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Package, Plug } from "../wire";
import { control, pathOf } from "./actions";

function usePlugs(app: Package): Live<Plug[]> {
  return useLive<Plug[]>(`${pathOf(app)}/interfaces`, ["packages"]);
}

export function UnconnectedPlugs({ app }: { app: Package }): JSX.Element | null {
  const loose = usePlugs(app).data?.filter(({ connected }) => connected.length === 0);
  if (!loose?.length) return null;
  return (
    <Note tone="warn">
      It asks for permissions that it does not have: {loose.map(({ name }) => name).join(", ")}.
      <Actions>
        <Button href={url`#/apps/${app.name}/interfaces`}>Review them</Button>
      </Actions>
    </Note>
  );
}

function connect(app: Package, { name, slots }: Plug): Promise<void> | undefined {
  if (slots.length === 1) return control(app, "connect", { plug: name, slot: slots[0] });
  ask(`Connect ${name}`, <Field label="To" name="slot" choices={slots.map((slot) => [slot, slot])} />, {
    action: "Connect",
    onSubmit: (values) => control(app, "connect", { plug: name, slot: values.text("slot") }),
  });
}

function PlugRow({ app, plug }: { app: Package; plug: Plug }): JSX.Element {
  const manages = useSession().may("packages");
  const connected = plug.connected.length > 0;
  const verb = connected ? "Disconnect" : "Connect";
  const loose = plug.slots.length > 0 ? "Not connected" : "Not connected, and nothing here offers it";
  return (
    <Row
      icon="plug"
      tone={connected ? "good" : "warn"}
      title={plug.name}
      detail={connected ? `Connected to ${plug.connected.join(", ")}` : loose}
    >
      {manages && plug.slots.length > 0 && (
        <Button
          label={`${verb} ${plug.name}`}
          disabled={!!app.job}
          onClick={() => (connected ? control(app, "disconnect", { plug: plug.name }) : connect(app, plug))}
        >
          {verb}
        </Button>
      )}
    </Row>
  );
}

export function Interfaces({ app }: { app: Package }): JSX.Element {
  return (
    <Card>
      <Loaded live={usePlugs(app)}>
        {(plugs) =>
          plugs.length === 0 ? (
            <Empty icon="plug" title="It asks for no permission" />
          ) : (
            <Rows>
              {plugs.map((plug) => (
                <PlugRow key={plug.name} app={app} plug={plug} />
              ))}
            </Rows>
          )
        }
      </Loaded>
    </Card>
  );
}

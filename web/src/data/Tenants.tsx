import type { JSX } from "preact";
import { ApiError, api, ask, Badge, Button, Card, Field, Row, Rows, send } from "../kit";
import type { DataDocument, DataOverview, DataTenant } from "../wire";
import { dataPath } from "./model";

const tenantsPath = `${dataPath}/tenants`;

function addTenant(): void {
  ask(
    "Add a tenant",
    <>
      <Field label="Name" name="name" required hint="Letters, digits, - and _. Its tokens get the scope data:NAME." />
      <Field label="Title" name="title" hint="Optional" />
    </>,
    {
      action: "Add",
      onSubmit: async (values) => {
        const tenant = { name: values.text("name").toLowerCase(), title: values.text("title") || undefined };
        const headers = { "Content-Type": "application/json", "If-None-Match": "*" };
        await send(tenantsPath, { method: "POST", headers, body: JSON.stringify({ tenants: [tenant] }) }).catch(
          (error: unknown) => {
            const taken = error instanceof ApiError && error.kind === "version-mismatch";
            throw taken ? new Error("there is a tenant of that name already") : error;
          },
        );
      },
    },
  );
}

async function setPublic(name: string, open: boolean): Promise<void> {
  const path = `${tenantsPath}/root:${name}`;
  const { tenants } = await api<Record<"tenants", DataDocument[]>>("GET", path);
  await api("PUT", path, { tenants: [{ ...tenants[0], public: open }] });
  const now = await api<DataOverview>("GET", dataPath);
  if (open && !now.tenants.some((tenant) => tenant.name === name && tenant.public)) {
    throw new Error("it stays closed while the setting data.public is false");
  }
}

function TenantRow({ tenant: { name, title, public: open } }: { tenant: DataTenant }): JSX.Element {
  const askToOpen = (): void =>
    ask(
      `Open ${name}?`,
      <p>Anyone who can reach this device, and any web page they visit, can then read all of its catalogue.</p>,
      { action: "Open", onSubmit: () => setPublic(name, true) },
    );
  const remove = (): void =>
    ask(`Remove ${name}?`, <p>Only a tenant with no documents can be removed.</p>, {
      action: "Remove",
      danger: true,
      onSubmit: () => api("DELETE", `${tenantsPath}/root:${name}`),
    });
  return (
    <Row icon="person" title={name} detail={title}>
      {open && <Badge tone="warn">Open to anyone</Badge>}
      {open && (
        <Button label={`Close ${name}`} onClick={() => setPublic(name, false)}>
          Close
        </Button>
      )}
      {!open && name !== "root" && (
        <Button label={`Open to kiosks: ${name}`} onClick={askToOpen}>
          Open to kiosks
        </Button>
      )}
      {name !== "root" && name !== "local" && <Button icon="trash" label={`Remove ${name}`} onClick={remove} />}
    </Row>
  );
}

export function Tenants({ tenants }: { tenants: DataTenant[] }): JSX.Element {
  const add = (
    <Button icon="plus" onClick={addTenant}>
      Add a tenant
    </Button>
  );
  return (
    <Card title="Tenants" actions={add}>
      <Rows>
        {tenants.map((tenant) => (
          <TenantRow key={tenant.name} tenant={tenant} />
        ))}
      </Rows>
    </Card>
  );
}

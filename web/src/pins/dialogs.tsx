import type { JSX } from "preact";
import { api, ask, Field, go, type Values } from "../kit";
import type { Pin } from "../wire";
import { listHref, pinHref, pinPath, pinTitle } from "./pin";

function SiteFields({ pin }: { pin?: Pin }): JSX.Element {
  return (
    <>
      <Field
        label="Name"
        name="name"
        initial={pin?.name}
        hint="Optional. With a name or a domain, anyone on this network can read it as a web site."
      />
      <Field
        label="Domains"
        name="domains"
        initial={pin?.domains.join(", ")}
        hint="Optional. Host names that point to this device, separated by commas."
      />
    </>
  );
}

function siteOf(values: Values): { name: string; domains: string[] } {
  return { name: values.text("name"), domains: values.text("domains").match(/[^\s,]+/g) ?? [] };
}

export function addPin(): void {
  const fields = (
    <>
      <Field label="Address" name="url" placeholder="dat://…" hint="The link that dat share prints" required />
      <SiteFields />
    </>
  );
  ask("Pin an archive", fields, {
    action: "Pin",
    onSubmit: async (values) =>
      go(pinHref(await api<Pin>("POST", "/api/v2/pins", { url: values.text("url"), ...siteOf(values) }))),
  });
}

export function changePin(pin: Pin): void {
  ask("Site address", <SiteFields pin={pin} />, {
    action: "Save",
    onSubmit: (values) => api("PATCH", pinPath(pin), siteOf(values)),
  });
}

export function removePin(pin: Pin): void {
  const warning = (
    <p>This device's copy is deleted, unless another account pins it. If no other peer has it, it is lost for good.</p>
  );
  ask(`Unpin ${pinTitle(pin)}?`, warning, {
    action: "Unpin",
    danger: true,
    onSubmit: async () => {
      await api("DELETE", pinPath(pin));
      go(listHref);
    },
  });
}

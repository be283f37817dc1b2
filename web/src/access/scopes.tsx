import type { JSX } from "preact";
import { Check, Field, type Values } from "../kit";

const meanings: Record<string, string> = {
  read: "See apps and the device",
  packages: "Install and manage apps",
  publish: "Publish pilets",
  pin: "Pin Dat archives",
  content: "Write files",
  admin: "Everything",
};

export function describeScopes(scopes: string[]): string {
  return scopes.includes("admin") ? "full access" : scopes.join(", ");
}

export function ScopeFields({ initial = [] }: { initial?: string[] }): JSX.Element {
  const tenants = initial.filter((scope) => scope.startsWith("data:")).map((scope) => scope.slice("data:".length));
  return (
    <>
      <div>
        {Object.entries(meanings).map(([scope, meaning]) => (
          <Check
            key={scope}
            name="scope"
            value={scope}
            label={`${meaning} (${scope})`}
            initial={initial.includes(scope)}
          />
        ))}
      </div>
      <Field
        label="Data tenants"
        name="tenants"
        initial={tenants.join(", ")}
        hint="Optional: names with commas, or * for all"
      />
    </>
  );
}

export function chosenScopes(values: Values): string[] {
  const tenants = values.text("tenants").match(/[^\s,]+/g) ?? [];
  return [...values.all("scope"), ...tenants.map((tenant) => `data:${tenant}`)];
}

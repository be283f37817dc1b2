import type { JSX } from "preact";
import { api, ask, Button, Card, Field, Loaded, Row, Rows, url, useLive } from "../kit";
import type { Account } from "../wire";
import { chosenScopes, describeScopes, ScopeFields } from "./scopes";

function add(): void {
  const fields = (
    <>
      <Field label="Name" name="name" required />
      <Field
        label="Password"
        name="password"
        type="password"
        autocomplete="new-password"
        hint="At least 8 characters"
        required
      />
      <ScopeFields />
    </>
  );
  ask("New account", fields, {
    action: "Add",
    onSubmit: (values) =>
      api("POST", "/api/v2/auth/accounts", {
        name: values.text("name"),
        password: values.exact("password"),
        scopes: chosenScopes(values),
      }),
  });
}

function change({ name, scopes }: Account): void {
  const fields = (
    <>
      <Field
        label="New password"
        name="password"
        type="password"
        autocomplete="new-password"
        hint="Leave it empty to keep it"
      />
      <ScopeFields initial={scopes} />
      <p class="quiet">Saving logs the account out everywhere.</p>
    </>
  );
  ask(`Change ${name}`, fields, {
    action: "Save",
    onSubmit: (values) =>
      api("PATCH", url`/api/v2/auth/accounts/${name}`, {
        password: values.exact("password") || undefined,
        scopes: chosenScopes(values),
      }),
  });
}

function remove({ name }: Account): void {
  ask(`Remove ${name}?`, <p>Its sessions end, and the Dat archives that only it has pinned are deleted.</p>, {
    action: "Remove",
    danger: true,
    onSubmit: () => api("DELETE", url`/api/v2/auth/accounts/${name}`),
  });
}

export function Accounts(): JSX.Element {
  const accounts = useLive<Account[]>("/api/v2/auth/accounts", ["auth"]);
  return (
    <Card
      title="Accounts"
      actions={
        <Button icon="plus" onClick={add}>
          New account
        </Button>
      }
    >
      <Loaded live={accounts}>
        {(all) =>
          all.length === 0 ? (
            <p class="quiet">An account lets a person log in with a password, from any browser.</p>
          ) : (
            <Rows>
              {all.map((account) => (
                <Row key={account.name} icon="person" title={account.name} detail={describeScopes(account.scopes)}>
                  <Button icon="sliders" label={`Change ${account.name}`} onClick={() => change(account)} />
                  <Button kind="danger" icon="trash" label={`Remove ${account.name}`} onClick={() => remove(account)} />
                </Row>
              ))}
            </Rows>
          )
        }
      </Loaded>
    </Card>
  );
}

import type { JSX } from "preact";
import { api, ask, Button, Card, Page, type Place, Row, Rows, useSession } from "../kit";
import { token } from "../kit/api";
import { Accounts } from "./Accounts";
import { Audit } from "./Audit";
import { Identity } from "./Identity";
import { describeScopes } from "./scopes";
import { Tokens } from "./Tokens";

function signOut(): void {
  ask("Sign out?", <p>This browser loses its access. To come back it needs a new pairing code or a password.</p>, {
    action: "Sign out",
    danger: true,
    onSubmit: async () => {
      const leaving = api("DELETE", "/api/v2/auth/session");
      token.set(null);
      await leaving;
    },
  });
}

export function Access({ path }: Place): JSX.Element {
  const session = useSession();
  const admin = session.may("admin");
  if (admin && path[0] === "audit") return <Audit />;
  if (admin && path[0] === "identity") return <Identity />;
  return (
    <Page title="Access" detail="Who may use this device">
      <Card>
        <Rows>
          <Row icon="person" title={session.caller.name} detail={`You · ${describeScopes(session.caller.scopes)}`}>
            <Button onClick={signOut}>Sign out</Button>
          </Row>
          {admin && <Row icon="list" title="Audit trail" detail="Who changed what, and when" href="#/access/audit" />}
          {admin && (
            <Row icon="chip" title="Identity" detail="For a card that is moved or copied" href="#/access/identity" />
          )}
        </Rows>
      </Card>
      {admin && <Tokens />}
      {admin && <Accounts />}
    </Page>
  );
}

import type { JSX } from "preact";
import {
  api,
  ask,
  Badge,
  Button,
  Card,
  Copyable,
  Field,
  formatTime,
  Loaded,
  Row,
  Rows,
  tell,
  url,
  useLive,
  useSession,
} from "../kit";
import type { NewToken, Token } from "../wire";
import { pairAnother } from "./pairing";
import { chosenScopes, describeScopes, ScopeFields } from "./scopes";

const day = 86400;
const lifetimes: [string, string][] = [
  ["0", "Never"],
  [`${day}`, "After a day"],
  [`${30 * day}`, "After 30 days"],
  [`${365 * day}`, "After a year"],
];

/** Asks for the scopes too, unless they are given. */
export function createToken(scopes?: string[]): void {
  const fields = (
    <>
      <Field label="Name" name="name" required />
      {!scopes && <ScopeFields />}
      <Field label="Expires" name="lifetime" choices={lifetimes} />
    </>
  );
  ask("New token", fields, {
    action: "Create",
    onSubmit: async (values) => {
      const request = {
        name: values.text("name"),
        scopes: scopes ?? chosenScopes(values),
        expires_in: Number(values.text("lifetime")),
      };
      const { token } = await api<NewToken>("POST", "/api/v2/auth/tokens", request);
      tell(
        "Your new token",
        <>
          <p>Copy it now. The device keeps only its hash, so it cannot be shown again.</p>
          <Copyable label="Token" text={token} />
        </>,
      );
    },
  });
}

function revoke({ id, name }: Token): void {
  ask(`Revoke ${name}?`, <p>Whatever uses it loses access at once. This cannot be undone.</p>, {
    action: "Revoke",
    danger: true,
    onSubmit: () => api("DELETE", url`/api/v2/auth/tokens/${id}`),
  });
}

export function TokenRows({ tokens, whenEmpty }: { tokens: Token[]; whenEmpty: string }): JSX.Element {
  const own = useSession().caller.token_id;
  if (tokens.length === 0) return <p class="quiet">{whenEmpty}</p>;
  return (
    <Rows>
      {tokens.map((token) => (
        <Row
          key={token.id}
          icon={token.kind === "key" ? "key" : "phone"}
          title={token.name}
          detail={`${describeScopes(token.scopes)} · ${token.expires_at ? `until ${formatTime(token.expires_at)}` : `since ${formatTime(token.created_at)}`}`}
        >
          {token.id === own ? (
            <Badge tone="accent">This browser</Badge>
          ) : (
            <Button kind="danger" icon="trash" label={`Revoke ${token.name}`} onClick={() => revoke(token)} />
          )}
        </Row>
      ))}
    </Rows>
  );
}

export function Tokens(): JSX.Element {
  const tokens = useLive<Token[]>("/api/v2/auth/tokens", ["auth"]);
  return (
    <>
      <Card
        title="Browsers"
        actions={
          <Button kind="primary" icon="plus" onClick={pairAnother}>
            Pair another
          </Button>
        }
      >
        <Loaded live={tokens}>
          {(all) => <TokenRows tokens={all.filter(({ kind }) => kind !== "key")} whenEmpty="No browser is paired." />}
        </Loaded>
      </Card>
      <Card
        title="Tokens"
        actions={
          <Button icon="plus" onClick={() => createToken()}>
            New token
          </Button>
        }
      >
        <Loaded live={tokens}>
          {(all) => (
            <TokenRows
              tokens={all.filter(({ kind }) => kind === "key")}
              whenEmpty="A token lets a script or a build server in."
            />
          )}
        </Loaded>
      </Card>
    </>
  );
}

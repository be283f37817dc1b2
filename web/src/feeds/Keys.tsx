import type { JSX } from "preact";
import { createToken, TokenRows } from "../access/Tokens";
import { Button, Card, Copyable, Loaded, useLive } from "../kit";
import type { Token } from "../wire";

/** The tokens that can publish but are no admin's. */
export function Keys({ feedURL }: { feedURL: string }): JSX.Element {
  const tokens = useLive<Token[]>("/api/v2/auth/tokens", ["auth"]);
  const add = (
    <Button icon="plus" onClick={() => createToken(["publish"])}>
      New key
    </Button>
  );
  return (
    <Card title="Keys for publishing" actions={add}>
      <Loaded live={tokens}>
        {(all) => (
          <TokenRows
            tokens={all.filter(({ kind, scopes }) => kind === "key" && scopes.includes("publish"))}
            whenEmpty="A key lets a build server publish, and do nothing else."
          />
        )}
      </Loaded>
      <p class="quiet">Publish with this command, or with --api-key KEY in place of --interactive.</p>
      <Copyable label="Command" text={`npx pilet publish --fresh --url ${feedURL} --interactive`} />
    </Card>
  );
}

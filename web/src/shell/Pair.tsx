import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { offerRestore } from "../backups/Attention";
import { api, Button, Card, Field, Form, Note, Page, replace, sentence } from "../kit";
import { mounted, revoked, token } from "../kit/api";
import { place } from "../kit/router";
import { useStore } from "../kit/store";
import type { NewToken } from "../wire";

/** Names this browser in the list of paired ones, such as "Safari on iPhone". */
function browserName(): string {
  const among = (...names: string[]): string | undefined => names.find((name) => navigator.userAgent.includes(name));
  const browser = among("Firefox", "Edg", "Chrome", "Safari")?.replace("Edg", "Edge") ?? "Browser";
  const system = among("iPhone", "iPad", "Android", "Windows", "Mac", "Linux");
  return system ? `${browser} on ${system}` : browser;
}

async function enter(how: "pair" | "login", body: object): Promise<void> {
  const issued = await api<NewToken>("POST", `/api/v2/auth/${how}`, body);
  if (place.value.path[0] === "pair") replace("#/");
  offerRestore.set(how === "pair");
  revoked.set(false);
  token.set(issued.token);
}

function pair(code: string): Promise<void> {
  return enter("pair", { code, name: browserName() });
}

export function Pair({ code }: { code?: string }): JSX.Element {
  const [withPassword, setWithPassword] = useState(false);
  const [linkError, setLinkError] = useState("");
  useEffect(() => {
    if (!code) return;
    pair(code).catch((error) => {
      setLinkError(sentence(error));
      // A browser that is paired already has merely opened its old link again.
      replace("#/");
    });
  }, [code]);
  const wasRevoked = useStore(revoked);
  return (
    <main class="gate">
      <img src={mounted("/assets/icon.svg")} alt="" width={64} height={64} />
      <Page title={withPassword ? "Log in" : "Pair this browser"} detail={`to manage ${location.hostname}`}>
        {wasRevoked && (
          <Note tone="warn">This browser's access was revoked or has expired. Pair it again to go on.</Note>
        )}
        {linkError && <Note tone="bad">{linkError}</Note>}
        <Card>
          {withPassword ? (
            <Form
              key="login"
              action="Log in"
              onSubmit={(values) => enter("login", { name: values.text("name"), password: values.exact("password") })}
            >
              <Field label="Account" name="name" autocomplete="username" required />
              <Field label="Password" name="password" type="password" autocomplete="current-password" required />
            </Form>
          ) : (
            <Form key="pair" action="Pair" onSubmit={(values) => pair(values.text("code"))}>
              <Field label="Pairing code" name="code" autocomplete="one-time-code" placeholder="XXXX-XXXX" required />
              <p class="quiet">
                Run <code>sudo webdm pair</code> on the device to get one, or open Access in a browser that is paired.
              </p>
              <p class="quiet">
                If you can do neither, make up a long code that you have not used before. Save it as{" "}
                <code>webdm-recovery.txt</code> on the card's boot partition, start the device, and enter it here.
              </p>
            </Form>
          )}
        </Card>
        <Button onClick={() => setWithPassword(!withPassword)}>
          {withPassword ? "Use a pairing code" : "Log in with an account"}
        </Button>
      </Page>
    </main>
  );
}

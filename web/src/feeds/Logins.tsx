import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Actions, api, Button, Card, Facts, formatTime, Note, Row, toast, url, useLive, useSession } from "../kit";
import type { FeedLogin } from "../wire";

function useLogins(): FeedLogin[] | undefined {
  return useLive<FeedLogin[]>(useSession().may("admin") ? "/api/v2/feed-logins" : null, ["feed-logins"]).data;
}

function Request({ login, onAnswer }: { login: FeedLogin; onAnswer: () => void }): JSX.Element {
  const answer = async (method: string, action: string, outcome: string): Promise<void> => {
    onAnswer();
    await api(method, url`/api/v2/feed-logins/${login.id}` + action);
    toast(outcome);
  };
  return (
    <Card title="Allow this client to publish?">
      <Facts
        facts={{
          "Calls itself": login.client_name + (login.client_id && ` (${login.client_id})`),
          "Its reason": login.description,
          Address: login.from,
          Code: login.id,
          Expires: formatTime(login.expires_at),
        }}
      />
      <p class="quiet">
        Anyone on this network can ask, so check that the link in your terminal ends in this code. For a day, the client
        can then publish to every feed, and kiosks will run its code. It can do nothing else.
      </p>
      <Actions>
        <Button onClick={() => answer("DELETE", "", "Denied.")}>Deny</Button>
        <Button kind="primary" onClick={() => answer("POST", "/approve", "Approved. The client goes on by itself.")}>
          Approve
        </Button>
      </Actions>
    </Card>
  );
}

/** The requests of pilet publish --interactive. A client's link shows its own alone, so no other is approved by mistake. */
export function Logins({ wanted }: { wanted: string | null }): JSX.Element | null {
  const [answered, setAnswered] = useState<string>();
  const logins = useLogins()?.filter(({ id }) => !wanted || id === wanted);
  if (!useSession().may("admin")) {
    return wanted ? <Note tone="warn">Only an admin can let a client publish. Pass this link to one.</Note> : null;
  }
  if (wanted && logins?.length === 0 && answered !== wanted) {
    return <Note tone="warn">This request has expired, or has been answered. Publish again to make a new one.</Note>;
  }
  return (
    <>
      {logins?.map((login) => (
        <Request key={login.id} login={login} onAnswer={() => setAnswered(login.id)} />
      ))}
    </>
  );
}

/** One row for Home, however many clients ask. */
export function LoginRows({ href }: { href: string }): JSX.Element | null {
  const logins = useLogins();
  if (!logins?.length) return null;
  const detail = `From ${[...new Set(logins.map(({ from }) => from))].join(", ")}`;
  return <Row href={href} icon="key" title="A client asks to publish pilets" detail={detail} />;
}

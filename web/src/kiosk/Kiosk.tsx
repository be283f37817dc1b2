import type { JSX } from "preact";
import { setUpstream } from "../feeds/Mirror";
import { useFeeds } from "../feeds/model";
import { OfflineBadge } from "../feeds/Offline";
import { Actions, Badge, Button, Card, Empty, Loaded, Page, type Place, Row, Rows, useSession } from "../kit";
import type { Feed, Shell } from "../wire";
import { shellHref, useShells } from "./model";
import { Publish } from "./Publish";
import { ScreenCard } from "./Screen";
import { ShellView } from "./ShellView";

function ShellRow({ shell }: { shell: Shell }): JSX.Element {
  const detail = shell.url ? `${shell.url} · version ${shell.version}` : "It has not been copied yet.";
  return (
    <Row href={shellHref(shell.feed)} icon="screen" title={shell.feed} detail={detail}>
      {shell.problem ? <Badge tone="warn">Not served</Badge> : <OfflineBadge offline={shell.offline} />}
      {shell.url && !shell.problem && (
        <Button icon="open" label={`Preview ${shell.feed}`} href={shell.url}>
          Preview
        </Button>
      )}
    </Row>
  );
}

function AddShell({ feed }: { feed: Feed }): JSX.Element {
  return (
    <Card title={`Add a shell to ${feed.name}`}>
      <p class="quiet">Upload what the app's build writes, with index.html at its top. Hidden files are skipped.</p>
      <Publish feed={feed.name} />
      {useSession().may("admin") && (
        <Actions>
          <Button icon="refresh" onClick={() => setUpstream(feed)}>
            Mirror one from the internet
          </Button>
        </Actions>
      )}
    </Card>
  );
}

function Shells({ shells }: { shells: Shell[] }): JSX.Element {
  const session = useSession();
  const bare = (useFeeds().data ?? []).filter(({ name }) => !shells.some(({ feed }) => feed === name));
  return (
    <>
      <Card title="Shells">
        {shells.length === 0 ? (
          <Empty icon="screen" title="No shell yet">
            <p class="quiet">A shell is the web app that a kiosk shows. Kept here, it starts without the internet.</p>
          </Empty>
        ) : (
          <Rows>
            {shells.map((shell) => (
              <ShellRow key={shell.feed} shell={shell} />
            ))}
          </Rows>
        )}
      </Card>
      {session.may("packages") && session.agent.services.packages && <ScreenCard shells={shells} />}
      {session.may("publish") && bare.map((feed) => <AddShell key={feed.name} feed={feed} />)}
    </>
  );
}

export function Kiosk({ path: [feed] }: Place): JSX.Element {
  const live = useShells();
  if (feed) return <ShellView feed={feed} />;
  return (
    <Page title="Kiosk" back={["#/content", "Content"]}>
      <Loaded live={live}>{(shells) => <Shells shells={shells} />}</Loaded>
    </Page>
  );
}

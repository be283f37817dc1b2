import type { JSX } from "preact";
import { Badge, Button, Card, count, Loaded, Page, type Place, Row, Rows, useSession } from "../kit";
import type { Feed } from "../wire";
import { FeedView } from "./FeedView";
import { Keys } from "./Keys";
import { Logins } from "./Logins";
import { SyncBadge } from "./Mirror";
import { feedHref, useFeeds } from "./model";
import { OfflineBadge } from "./Offline";
import { PiletView } from "./PiletView";
import { addFeed } from "./settings";

function FeedRow({ feed }: { feed: Feed }): JSX.Element {
  const upstream = feed.upstream ?? feed.shell_upstream;
  const detail = [count(feed.pilets, "pilet"), upstream && `mirrors ${new URL(upstream).host}`];
  const badges = (feed.private || feed.sync) && (
    <>
      {feed.private && <Badge>Private</Badge>}
      {feed.sync && <SyncBadge sync={feed.sync} />}
      {feed.sync && <OfflineBadge offline={feed.offline} />}
    </>
  );
  return (
    <Row href={feedHref(feed.name)} icon="layers" title={feed.name} detail={detail.filter(Boolean).join(" · ")}>
      {badges}
    </Row>
  );
}

function FeedList({ login }: { login: string | null }): JSX.Element {
  const feeds = useFeeds();
  const admin = useSession().may("admin");
  const add = admin && (
    <Button icon="plus" onClick={addFeed}>
      New feed
    </Button>
  );
  return (
    <Page title="Pilet feeds" back={["#/content", "Content"]} actions={add}>
      <Logins wanted={login} />
      <Card>
        <Loaded live={feeds}>
          {(all) => (
            <Rows>
              {all.map((feed) => (
                <FeedRow key={feed.name} feed={feed} />
              ))}
            </Rows>
          )}
        </Loaded>
      </Card>
      {admin && feeds.data?.[0] && <Keys feedURL={feeds.data[0].url} />}
    </Page>
  );
}

export function Feeds({ path: [feed, ...pilet], query }: Place): JSX.Element {
  if (!feed) return <FeedList login={query.get("login")} />;
  return pilet.length > 0 ? <PiletView feed={feed} name={pilet.join("/")} /> : <FeedView name={feed} />;
}

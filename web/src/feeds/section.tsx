import type { JSX } from "preact";
import { count, lazy, Row, type Section, sentence } from "../kit";
import type { Feed } from "../wire";
import { LoginRows } from "./Logins";
import { feedHref, listHref, useFeeds } from "./model";

function troubleOf({ name, sync, offline, rejected }: Feed): [title: string, detail?: string] | undefined {
  if (sync?.last_error) return [`The feed ${name} cannot sync`, sync.last_error];
  // A first sync that is still under way needs nobody.
  if (!offline.ready && sync?.synced_at) return [`The feed ${name} is not ready for offline use`, offline.lacks[0]];
  if (rejected) return [`${count(rejected.length, "file")} could not be published to ${name}`, rejected[0]?.reason];
}

function Attention(): JSX.Element {
  const feeds = useFeeds().data ?? [];
  return (
    <>
      <LoginRows href={listHref} />
      {feeds.map((feed) => {
        const [title, detail] = troubleOf(feed) ?? [];
        return (
          title && (
            <Row
              key={feed.name}
              href={feedHref(feed.name)}
              icon="layers"
              tone="warn"
              title={title}
              detail={sentence(detail)}
            />
          )
        );
      })}
    </>
  );
}

export const feedsSection: Section = {
  parent: "content",
  name: "feeds",
  title: "Pilet feeds",
  summary: "Publish Piral pilets, and keep kiosks running offline",
  icon: "layers",
  service: "feed",
  access: "read",
  View: lazy(async () => (await import("./Feeds")).Feeds),
  Attention,
};

import type { JSX } from "preact";
import { count, lazy, Row, type Section, sentence } from "../kit";
import { LoginRows } from "./Logins";
import { feedHref, listHref, useFeeds } from "./model";

function Attention(): JSX.Element {
  const feeds = useFeeds().data ?? [];
  return (
    <>
      <LoginRows href={listHref} />
      {feeds.map(({ name, sync, rejected }) => {
        const title = sync?.last_error
          ? `The feed ${name} cannot sync`
          : rejected && `${count(rejected.length, "file")} could not be published to ${name}`;
        const detail = sentence(sync?.last_error ?? rejected?.[0]?.reason);
        return (
          title && <Row key={name} href={feedHref(name)} icon="layers" tone="warn" title={title} detail={detail} />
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

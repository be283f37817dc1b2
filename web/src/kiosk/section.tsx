import type { JSX } from "preact";
import { lazy, Row, type Section, sentence } from "../kit";
import { shellHref, useShells } from "./model";

function Attention(): JSX.Element {
  const unserved = (useShells().data ?? []).filter(({ problem, port }) => problem && port);
  return (
    <>
      {unserved.map(({ feed, problem }) => (
        <Row
          key={feed}
          href={shellHref(feed)}
          icon="screen"
          tone="warn"
          title={`The shell of ${feed} is not served`}
          detail={sentence(problem)}
        />
      ))}
    </>
  );
}

export const kioskSection: Section = {
  parent: "content",
  name: "kiosk",
  title: "Kiosk",
  summary: "Serve a web app from this device, and put it on the screen",
  icon: "screen",
  service: "feed",
  access: "read",
  View: lazy(async () => (await import("./Kiosk")).Kiosk),
  Attention,
};

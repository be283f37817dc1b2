import type { FunctionComponent, JSX } from "preact";
import { Home } from "../home/Home";
import { Button, Card, Empty, type IconName, lazy, Page, type Place, Rows, useSession } from "../kit";
import type { Session } from "../kit/session";
import { SectionRows, sectionsFor } from "./sections";

const Apps = lazy(async () => (await import("../apps/Apps")).Apps);
const Device = lazy(async () => (await import("../device/Device")).Device);
const Access = lazy(async () => (await import("../access/Access")).Access);

interface Destination {
  name: string;
  title: string;
  icon: IconName;
  View: FunctionComponent<Place>;
  shown: boolean;
}

export function destinationsFor(session: Session): Destination[] {
  const reads = session.may("read");
  const all: Destination[] = [
    { name: "", title: "Home", icon: "home", View: Home, shown: true },
    { name: "apps", title: "Apps", icon: "apps", View: Apps, shown: reads && !!session.agent.services.packages },
    {
      name: "content",
      title: "Content",
      icon: "folder",
      View: Content,
      shown: sectionsFor(session, "content").length > 0,
    },
    { name: "device", title: "Device", icon: "chip", View: Device, shown: reads },
    { name: "access", title: "Access", icon: "key", View: Access, shown: true },
  ];
  return all.filter(({ shown }) => shown);
}

/** The view at a place. */
export function View({ path, query }: Place): JSX.Element {
  const session = useSession();
  const [first = "", second] = path;
  const section = sectionsFor(session, first).find(({ name }) => name === second);
  if (section) return <section.View path={path.slice(2)} query={query} />;
  const destination = destinationsFor(session).find(({ name }) => name === first);
  return destination ? <destination.View path={path.slice(1)} query={query} /> : <Missing />;
}

function Content({ path }: Place): JSX.Element {
  if (path.length > 0) return <Missing />;
  return (
    <Page title="Content" detail="What this device keeps for kiosk apps, with or without the internet">
      <Card>
        <Rows>
          <SectionRows parent="content" />
        </Rows>
      </Card>
    </Page>
  );
}

function Missing(): JSX.Element {
  return (
    <Page title="Not available">
      <Card>
        <Empty icon="search" title="There is no such view here">
          <p>Its service may be switched off, or this browser may lack the access for it.</p>
          <Button href="#/">Go to Home</Button>
        </Empty>
      </Card>
    </Page>
  );
}

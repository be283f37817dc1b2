import type { JSX } from "preact";
import { backups } from "../backups/section";
import { dataSection } from "../data/section";
import { checkup, systemSection } from "../device/sections";
import { devices } from "../devices/section";
import { feedsSection } from "../feeds/section";
import { filesSection } from "../files/section";
import { fleet } from "../fleet/section";
import { kioskSection } from "../kiosk/section";
import { Row, type Section, useLive, useSession } from "../kit";
import type { Session } from "../kit/session";
import { nearbySection } from "../nearby/section";
import { networkSection } from "../network/section";
import { pinsSection } from "../pins/section";
import { reachSection } from "../reach/section";
import { diskSection, notificationsSection, updatesSection } from "../unattended/sections";
import { usbSection } from "../usb/section";

const sections: Section[] = [
  diskSection,
  updatesSection,
  notificationsSection,
  networkSection,
  usbSection,
  devices,
  reachSection,
  nearbySection,
  systemSection,
  fleet,
  kioskSection,
  feedsSection,
  pinsSection,
  filesSection,
  dataSection,
  checkup,
  backups,
];

export function sectionsFor(session: Session, parent?: string): Section[] {
  return sections.filter(
    (section) =>
      session.agent.services[section.service] &&
      session.may(section.access) &&
      (!section.feature || session.has(section.feature)) &&
      (!parent || section.parent === parent),
  );
}

function SectionRow({ parent, name, icon, title, summary, probe }: Section): JSX.Element | null {
  const { data, error } = useLive(probe ?? null);
  if (probe && data === undefined && (!error || error.status === 501)) return null;
  return <Row href={`#/${parent}/${name}`} icon={icon} title={title} detail={summary} />;
}

export function SectionRows({ parent }: { parent: Section["parent"] }): JSX.Element {
  return (
    <>
      {sectionsFor(useSession(), parent).map((section) => (
        <SectionRow key={section.name} {...section} />
      ))}
    </>
  );
}

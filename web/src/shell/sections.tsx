import type { JSX } from "preact";
import { backups } from "../backups/Backups";
import { dataSection } from "../data/Data";
import { checkup } from "../device/Checkup";
import { devices } from "../devices/Devices";
import { feedsSection } from "../feeds/Feeds";
import { filesSection } from "../files/Files";
import { fleet } from "../fleet/Fleet";
import { Row, type Section, useSession } from "../kit";
import type { Session } from "../kit/session";
import { pinsSection } from "../pins/Pins";
import { diskSection } from "../unattended/Disk";
import { notificationsSection } from "../unattended/Notifications";
import { updatesSection } from "../unattended/Updates";

const sections: Section[] = [
  diskSection,
  updatesSection,
  notificationsSection,
  devices,
  fleet,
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
      session.agent.services[section.service] && session.may(section.access) && (!parent || section.parent === parent),
  );
}

export function SectionRows({ parent }: { parent: Section["parent"] }): JSX.Element {
  return (
    <>
      {sectionsFor(useSession(), parent).map(({ name, icon, title, summary }) => (
        <Row key={name} href={`#/${parent}/${name}`} icon={icon} title={title} detail={summary} />
      ))}
    </>
  );
}

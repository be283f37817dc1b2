import type { JSX } from "preact";
import { backups } from "../backups/section";
import { dataSection } from "../data/section";
import { checkup } from "../device/sections";
import { devices } from "../devices/section";
import { feedsSection } from "../feeds/section";
import { filesSection } from "../files/section";
import { fleet } from "../fleet/section";
import { Row, type Section, useSession } from "../kit";
import type { Session } from "../kit/session";
import { pinsSection } from "../pins/section";
import { reachSection } from "../reach/section";
import { diskSection, notificationsSection, updatesSection } from "../unattended/sections";

const sections: Section[] = [
  diskSection,
  updatesSection,
  notificationsSection,
  devices,
  reachSection,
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

import type { JSX } from "preact";
import { lazy, Row, type Section, sentence } from "../kit";
import { pinHref, pinTitle, stateTone, usePins } from "./pin";

function Attention(): JSX.Element {
  const stuck = usePins().data?.filter((pin) => pin.state === "paused" || pin.state === "failed");
  return (
    <>
      {stuck?.map((pin) => (
        <Row
          key={pin.account + pin.key}
          href={pinHref(pin)}
          icon="pin"
          tone={stateTone(pin)}
          title={`${pinTitle(pin)} has ${pin.state}`}
          detail={sentence(pin.reason)}
        />
      ))}
    </>
  );
}

export const pinsSection: Section = {
  parent: "content",
  name: "pins",
  title: "Dat archives",
  summary: "Keep archives online, and serve them as sites",
  icon: "pin",
  service: "pins",
  access: "pin",
  View: lazy(async () => (await import("./Pins")).Pins),
  Attention,
};

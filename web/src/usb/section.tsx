import type { JSX } from "preact";
import { count, type Live, lazy, Row, type Section, useInterval, useLive } from "../kit";
import type { Stick } from "../wire";

/** The agent watches for no stick, so the page asks while it is in view. */
export function useSticks(seconds: number): Live<Stick[]> {
  const live = useLive<Stick[]>("/api/v2/usb");
  useInterval(seconds, live.reload);
  return live;
}

function Attention(): JSX.Element {
  const offering = useSticks(20).data?.filter(({ files }) => files.some(({ kind }) => kind !== "backups"));
  return (
    <>
      {offering?.map(({ id, label, files }) => (
        <Row
          key={id}
          icon="plug"
          title={`The stick ${label} is plugged in`}
          detail={`It has ${count(files.length, "file")} for this device.`}
          href="#/device/usb"
        />
      ))}
    </>
  );
}

export const usbSection: Section = {
  parent: "device",
  name: "usb",
  title: "USB sticks",
  summary: "Install, publish or restore from a stick",
  icon: "plug",
  service: "usb",
  access: "admin",
  View: lazy(async () => (await import("./Sticks")).Sticks),
  Attention,
};

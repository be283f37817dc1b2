import type { JSX } from "preact";
import { lazy, Row, type Section, sentence, useLive } from "../kit";
import type { Presence } from "../wire";

function Attention(): JSX.Element | null {
  const problem = useLive<Presence>("/api/v2/devices/self", ["devices"]).data?.problem;
  if (!problem) return null;
  return (
    <Row
      icon="network"
      tone="warn"
      title="This device may not be found by name"
      detail={sentence(problem)}
      href="#/device/devices"
    />
  );
}

export const devices: Section = {
  parent: "device",
  name: "devices",
  title: "Devices",
  summary: "This device's name, and the others on the network",
  icon: "network",
  service: "devices",
  access: "read",
  View: lazy(async () => (await import("./Devices")).Devices),
  Attention,
};

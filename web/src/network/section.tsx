import type { JSX } from "preact";
import { lazy, Row, type Section, useLive } from "../kit";
import type { Network } from "../wire";

export const networkPath = "/api/v2/network";

function Attention(): JSX.Element | null {
  const trial = useLive<Network>(networkPath, ["network"]).data?.trial;
  if (!trial || trial.state === "undone") return null;
  return (
    <Row
      icon="wifi"
      tone="warn"
      title="A change to the network is on trial"
      detail="Keep it, or it is undone by itself."
      href="#/device/network"
    />
  );
}

export const networkSection: Section = {
  parent: "device",
  name: "network",
  title: "Network",
  summary: "Wi-Fi, and the device's addresses",
  icon: "wifi",
  service: "network",
  access: "admin",
  probe: networkPath,
  View: lazy(async () => (await import("./Links")).Links),
  Attention,
};

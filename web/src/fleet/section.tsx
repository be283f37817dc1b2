import type { JSX } from "preact";
import { lazy, Row, type Section, sentence, useLive } from "../kit";
import type { FleetMembership } from "../wire";

function Attention(): JSX.Element | null {
  const { data } = useLive<FleetMembership>("/api/v2/fleet", ["fleet", "packages"]);
  const failure = Object.values(data?.status.failures ?? {})[0];
  const why = failure ?? data?.problem;
  if (!why) return null;
  const title = failure ? "This device cannot follow its fleet's plan" : "This device is out of touch with its fleet";
  return <Row icon="network" tone="warn" title={title} detail={sentence(why)} href="#/device/fleet" />;
}

export const fleet: Section = {
  parent: "device",
  name: "fleet",
  title: "Fleet",
  summary: "The plan that this device follows",
  icon: "layers",
  service: "fleet",
  access: "read",
  View: lazy(async () => (await import("./Fleet")).Fleet),
  Attention,
};

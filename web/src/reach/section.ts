import { lazy, type Section } from "../kit";

export const reachSection: Section = {
  parent: "device",
  name: "names",
  title: "Names and proxies",
  summary: "How this device is reached, and how it gets out",
  icon: "open",
  service: "reach",
  access: "read",
  View: lazy(async () => (await import("./Reach")).Reach),
};

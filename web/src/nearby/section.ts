import { lazy, type Section } from "../kit";

export const nearbySection: Section = {
  parent: "device",
  name: "copy",
  title: "Copy a snap",
  summary: "Get one from another device on this network",
  icon: "download",
  service: "sharing",
  access: "admin",
  View: lazy(async () => (await import("./Nearby")).Nearby),
};

import { lazy, type Section } from "../kit";

export const dataSection: Section = {
  parent: "content",
  name: "data",
  title: "Data",
  summary: "Query the kiosks’ catalogue, and the device itself",
  icon: "table",
  service: "data",
  access: "signed-in",
  View: lazy(async () => (await import("./Data")).Data),
};

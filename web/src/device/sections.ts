import { lazy, type Section } from "../kit";

export const checkup: Section = {
  parent: "device",
  name: "checkup",
  title: "Checkup",
  summary: "Find what is wrong, and how to mend it",
  icon: "check",
  service: "auth",
  access: "read",
  View: lazy(async () => (await import("./Checkup")).Checkup),
};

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

export const systemSection: Section = {
  parent: "device",
  name: "system",
  title: "System options",
  summary: "snapd's proxy, and how many revisions it keeps",
  icon: "sliders",
  service: "packages",
  access: "admin",
  feature: "settings",
  View: lazy(async () => (await import("./System")).System),
};

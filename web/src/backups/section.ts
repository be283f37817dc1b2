import { lazy, type Section } from "../kit";
import { Attention } from "./Attention";

export const backups: Section = {
  parent: "device",
  name: "backup",
  title: "Backup",
  summary: "Back the whole device up, or restore it",
  icon: "download",
  service: "backup",
  access: "admin",
  View: lazy(async () => (await import("./Backups")).View),
  Attention,
};

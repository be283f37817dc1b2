import { lazy, type Section } from "../kit";

export const filesSection: Section = {
  parent: "content",
  name: "files",
  title: "Files",
  summary: "Files and linked data for apps, in Underlay packages",
  icon: "folder",
  service: "underlay",
  access: "content",
  View: lazy(async () => (await import("./Files")).Files),
};

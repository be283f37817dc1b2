import type { JSX } from "preact";
import { lazy, Row, type Section, sentence, useLive } from "../kit";
import type { Notifications } from "../wire";

export const diskSection: Section = {
  parent: "device",
  name: "disk",
  title: "Disk space",
  summary: "What takes it, and what can go",
  icon: "trash",
  service: "disk",
  access: "read",
  View: lazy(async () => (await import("./Disk")).DiskPage),
};

export const updatesSection: Section = {
  parent: "device",
  name: "updates",
  title: "Update window",
  summary: "When apps are updated by themselves",
  icon: "clock",
  service: "updates",
  access: "read",
  View: lazy(async () => (await import("./Updates")).Updates),
};

function CannotSend(): JSX.Element | null {
  const error = useLive<Notifications>("/api/v2/notifications", ["notifications"]).data?.error;
  if (!error) return null;
  return (
    <Row
      icon="alert"
      tone="warn"
      title="Notifications cannot be sent"
      detail={sentence(error)}
      href="#/device/notifications"
    />
  );
}

export const notificationsSection: Section = {
  parent: "device",
  name: "notifications",
  title: "Notifications",
  summary: "Be told when something needs you",
  icon: "phone",
  service: "notify",
  access: "admin",
  View: lazy(async () => (await import("./Notifications")).NotificationsPage),
  Attention: CannotSend,
};

import type { Package } from "../wire";

export const installedPath = "/api/v2/packages?installed_only=true";

export function titleOf(p: Package): string {
  return p.title || p.name;
}

/** Whether update-all would upgrade it. */
export function wantsUpdate(p: Package): boolean {
  return p.update_available && !p.held && !p.update_rejected && !p.disabled && !p.managed_by;
}

export function isFailing(p: Package): boolean {
  return p.health?.state === "failing";
}

/** Builds a link from the host that this browser used, which is the one name known to work from here. */
export function portLink(scheme: string, port: number): string {
  return `${scheme}://${location.hostname}:${port}/`;
}

export function openLink(p: Package): string | undefined {
  return p.ui_uri && p.ui_port && !p.disabled ? portLink(p.ui_uri, p.ui_port) : undefined;
}

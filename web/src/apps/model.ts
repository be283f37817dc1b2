export interface Service {
  name: string;
  state: "running" | "starting" | "restarting" | "stopped" | "failed" | "unknown";
  restarts: number;
  memory?: number;
}

export interface External {
  port: number;
  protocol: string;
  label: string;
  help: string;
  ui: boolean;
}

export interface Package {
  status: "uninstalled" | "installing" | "installed" | "updating" | "uninstalling";
  name: string;
  version: string;
  vendor: string;
  icon: string;
  type: string;
  snap_type: string;
  title?: string;
  summary?: string;
  description?: string;
  confinement?: string;
  size?: number;
  source?: "catalog" | "store";
  versions: string[];
  update_available: boolean;
  update_version?: string;
  update_rejected?: boolean;
  revision?: string;
  channel?: string;
  installed_at?: string;
  unsigned?: boolean;
  disabled?: boolean;
  held?: boolean;
  held_until?: string;
  kept?: string[];
  protected?: string;
  managed_by?: string;
  services?: Service[];
  ui_port?: number;
  ui_uri?: string;
  external?: External[];
  job?: string;
  progress?: number;
  status_message?: string;
  error?: string;
  failed_job?: string;
}

export interface Job {
  id: string;
  kind: string;
  package?: string;
  summary: string;
  by?: string;
  external?: boolean;
  status: "running" | "done" | "failed" | "cancelled";
  progress: number;
  message?: string;
  error?: string;
  log?: string[];
  results?: { package: string; status: string; message?: string }[];
  created_at: string;
}

export const installedPath = "/api/v2/packages?installed_only=true";

export function titleOf(p: Package): string {
  return p.title || p.name;
}

/** Whether update-all would upgrade it. */
export function wantsUpdate(p: Package): boolean {
  return p.update_available && !p.held && !p.update_rejected && !p.disabled && !p.managed_by;
}

export function ailingService(p: Package): Service | undefined {
  return p.services?.find(({ state }) => state === "failed" || state === "restarting");
}

/** Builds a link from the host that this browser used, which is the one name known to work from here. */
export function portLink(scheme: string, port: number): string {
  return `${scheme}://${location.hostname}:${port}/`;
}

export function openLink(p: Package): string | undefined {
  return p.ui_uri && p.ui_port && !p.disabled ? portLink(p.ui_uri, p.ui_port) : undefined;
}

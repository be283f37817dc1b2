import { type Live, useInterval, useLive, useSession } from "../kit";

export interface Usage {
  cpu_busy: number;
  cpu_total: number;
  memory_total: number;
  memory_available: number;
  temperature?: number;
}

export interface DeviceInfo extends Usage {
  hostname: string;
  model?: string;
  os: string;
  kernel: string;
  architecture: string;
  addresses: string[];
  uptime: number;
  disk_total: number;
  disk_free: number;
  disk_low: boolean;
  store: "ok" | "unreachable" | "none";
  reboot_due: boolean;
}

/** Reads nothing where the service is off or the caller may not. */
export function useDevice(): Live<DeviceInfo> {
  const session = useSession();
  const available = session.agent.services.device && session.may("read");
  const live = useLive<DeviceInfo>(available ? "/api/v2/device" : null, ["device", "packages"]);
  useInterval(30, live.reload);
  return live;
}

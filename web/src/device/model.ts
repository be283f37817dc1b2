import { type Live, useInterval, useLive, useSession } from "../kit";
import type { DeviceInfo } from "../wire";

/** Reads nothing where the service is off or the caller may not. */
export function useDevice(): Live<DeviceInfo> {
  const session = useSession();
  const available = session.agent.services.device && session.may("read");
  const live = useLive<DeviceInfo>(available ? "/api/v2/device" : null, ["device", "packages"]);
  useInterval(30, live.reload);
  return live;
}

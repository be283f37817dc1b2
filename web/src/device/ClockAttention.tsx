import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { api, Button, formatTime, Row, toast, useLive, useSession } from "../kit";
import type { DeviceInfo, DeviceTime } from "../wire";

const farOff = 10 * 60_000;

export async function setClock(): Promise<void> {
  await api("PUT", "/api/v2/device/time", { now: new Date() });
  toast("The clock is set.");
}

/** Where network time has worked, it is the phone that is wrong. */
export function ClockAttention({ device }: { device: DeviceInfo }): JSX.Element | null {
  const off = useMemo(() => Math.abs(Date.parse(device.now) - Date.now()) > farOff, [device]);
  const clock = useLive<DeviceTime>(off ? "/api/v2/device/time" : null, ["device"]);
  const admin = useSession().may("admin");
  if (!off || !(clock.data ?? clock.error) || clock.data?.synchronized) return null;
  return (
    <Row
      icon="clock"
      tone="warn"
      title="The device's clock is wrong"
      detail={`It says ${formatTime(device.now)}. Signatures and HTTPS fail with a wrong date.`}
    >
      {admin && clock.data && <Button onClick={setClock}>Set it from this browser</Button>}
    </Row>
  );
}

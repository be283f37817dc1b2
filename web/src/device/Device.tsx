import type { JSX } from "preact";
import {
  Actions,
  api,
  ask,
  Button,
  Card,
  Facts,
  Field,
  formatBytes,
  formatDuration,
  formatTime,
  Loaded,
  Note,
  Page,
  Progress,
  Row,
  Rows,
  useLive,
  useSession,
} from "../kit";
import { SectionRows } from "../shell/sections";
import type { DeviceInfo, DeviceTime } from "../wire";
import { setClock } from "./ClockAttention";
import { Graphs } from "./Graphs";
import { useDevice } from "./model";
import { powerOff, reboot } from "./power";

const path = "/api/v2/device";

function rename(hostname: string): void {
  const hint = "The name on the LAN that ends in .local is a setting of its own, and stays.";
  ask("Host name", <Field label="Name" name="hostname" initial={hostname} hint={hint} required />, {
    action: "Save",
    onSubmit: (values) => api("PATCH", path, { hostname: values.text("hostname") }),
  });
}

async function setZone(timezone: string): Promise<void> {
  const zones = await api<string[]>("GET", `${path}/timezones`);
  const hint = `This browser is in ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`;
  ask("Time zone", <Field label="Zone" name="timezone" initial={timezone} suggestions={zones} hint={hint} required />, {
    action: "Save",
    onSubmit: (values) => api("PATCH", path, { timezone: values.text("timezone") }),
  });
}

/** What is set through systemd. A device without it shows none of this. */
function System({ device }: { device: DeviceInfo }): JSX.Element | null {
  const admin = useSession().may("admin");
  const live = useLive<DeviceTime>(`${path}/time`, ["device"]);
  if (live.error?.status === 501)
    return <p class="quiet">Power, host name and time need systemd, which this device does not run.</p>;
  return (
    <>
      <Card title="Name and time">
        <Loaded live={live}>
          {(clock) => (
            <Rows>
              <Row title="Host name" detail={device.hostname}>
                {admin && (
                  <Button label="Change the host name" onClick={() => rename(device.hostname)}>
                    Change
                  </Button>
                )}
              </Row>
              <Row title="Time zone" detail={clock.timezone}>
                {admin && (
                  <Button label="Change the time zone" onClick={() => setZone(clock.timezone)}>
                    Change
                  </Button>
                )}
              </Row>
              <Row
                title="Network time"
                detail={`${clock.can_ntp ? (clock.ntp ? "On" : "Off") : "Not installed"} · the clock says ${formatTime(clock.now)}`}
              >
                {admin && !clock.synchronized && <Button onClick={setClock}>Set from this browser</Button>}
                {admin && clock.can_ntp && (
                  <Button onClick={() => api("PATCH", path, { ntp: !clock.ntp })}>
                    Switch {clock.ntp ? "off" : "on"}
                  </Button>
                )}
              </Row>
            </Rows>
          )}
        </Loaded>
      </Card>
      {admin && (
        <Actions>
          <Button icon="refresh" onClick={reboot}>
            Reboot
          </Button>
          <Button kind="danger" icon="power" onClick={powerOff}>
            Power off
          </Button>
        </Actions>
      )}
    </>
  );
}

export function Device(): JSX.Element {
  const { agent } = useSession();
  const live = useDevice();
  const device = live.data;
  return (
    <Page title="Device" detail={device && (device.model ?? device.os)}>
      {device?.reboot_due && <Note tone="warn">A reboot is due, to finish an update.</Note>}
      {agent.services.device && <Graphs />}
      {live.error && <Loaded live={live}>{() => null}</Loaded>}
      <Card>
        <Rows>
          {device && (
            <Row
              icon="layers"
              tone={device.disk_low ? "warn" : undefined}
              title="Disk"
              detail={
                <>
                  {formatBytes(device.disk_free)} free of {formatBytes(device.disk_total)}
                  <Progress label="Disk in use" percent={100 - (100 * device.disk_free) / device.disk_total} />
                </>
              }
            />
          )}
          <SectionRows parent="device" />
        </Rows>
      </Card>
      <Card title="About">
        <Facts
          facts={{
            "Name on the LAN": agent.name,
            Addresses: device?.addresses.join("\n"),
            System: device?.os,
            Kernel: device && `${device.kernel} (${device.architecture})`,
            Memory: device && formatBytes(device.memory_total),
            "Up for": device && formatDuration(device.uptime),
            "Snap Store": device && { ok: "Reachable", unreachable: "Does not answer", none: undefined }[device.store],
            webdm: agent.version,
            Engine: agent.engine,
          }}
        />
        {agent.engine === "builtin" && (
          <Note>
            The builtin engine installs from files only. It checks no signatures and has no interfaces or settings: apps
            run on this device's own libraries.
          </Note>
        )}
      </Card>
      {device && <System device={device} />}
    </Page>
  );
}

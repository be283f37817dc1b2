import { api, ask, toast } from "../kit";

export function reboot(): void {
  ask("Reboot the device?", <p>Every app is out of reach for a minute or two. This page reconnects by itself.</p>, {
    action: "Reboot",
    danger: true,
    onSubmit: () => api("POST", "/api/v2/device/reboot").then(() => toast("The device is rebooting.")),
  });
}

export function powerOff(): void {
  ask("Power the device off?", <p>Every app stops, and someone has to switch the device on again by hand.</p>, {
    action: "Power off",
    danger: true,
    onSubmit: () => api("POST", "/api/v2/device/poweroff").then(() => toast("The device is powering off.")),
  });
}

import type { Agent } from "../wire";
import { Store } from "./store";

/** What the page calls this device. Until a browser is let in, that is the name in its address bar. */
export const deviceName = new Store(location.hostname);

/** Gives both names where they differ: cards from one image share a host name, and devices on two networks a LAN name. */
export function nameOf({ hostname, name }: Agent): string {
  const host = hostname?.split(".")[0];
  if (!host || host === "localhost") return name ?? location.hostname;
  return !name || name === `${host.toLowerCase()}.local` ? host : `${host} (${name})`;
}

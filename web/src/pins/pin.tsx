import type { JSX } from "preact";
import { Badge, formatBytes, type Live, type Tone, url, useLive } from "../kit";
import type { Pin } from "../wire";

export const listHref = "#/content/pins";

export function usePins(): Live<Pin[]> {
  return useLive<Pin[]>("/api/v2/pins", ["pins"]);
}

/** Enough of a key to tell pins apart. The whole key is a secret, and stays out of the browser's history. */
export function shortKey(pin: Pin): string {
  return pin.key.slice(0, 12);
}

export function pinHref(pin: Pin): string {
  return listHref + url`/${shortKey(pin)}?account=${pin.account}`;
}

export function pinPath(pin: Pin, action = ""): string {
  return `/api/v2/pins/${pin.key}${action}${url`?account=${pin.account}`}`;
}

export function pinTitle(pin: Pin): string {
  return pin.title || pin.name || `Archive ${shortKey(pin)}`;
}

export function pinSize(pin: Pin): string {
  if (pin.state === "synced") return formatBytes(pin.bytes);
  return pin.bytes ? `${formatBytes(pin.held_bytes)} of ${formatBytes(pin.bytes)}` : "";
}

const states: Record<Pin["state"], [string, Tone]> = {
  searching: ["Searching", "accent"],
  syncing: ["Syncing", "accent"],
  waiting: ["Waiting", "warn"],
  synced: ["Synced", "good"],
  paused: ["Paused", "warn"],
  failed: ["Failed", "bad"],
};

export function stateTone(pin: Pin): Tone {
  return states[pin.state][1];
}

export function StateBadge({ pin }: { pin: Pin }): JSX.Element {
  return <Badge tone={stateTone(pin)}>{states[pin.state][0]}</Badge>;
}

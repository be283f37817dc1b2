import { type Live, url, useLive } from "../kit";
import type { Shell } from "../wire";

export const listHref = "#/content/kiosk";
export const topics = ["feeds"];

export function useShells(): Live<Shell[]> {
  return useLive<Shell[]>("/api/v2/shells", topics);
}

export function shellHref(feed: string): string {
  return listHref + url`/${feed}`;
}

export function shellPath(feed: string): string {
  return url`/api/v2/feeds/${feed}/shell`;
}

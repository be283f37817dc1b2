import { type Live, url, useLive } from "../kit";
import type { Feed, Pilet } from "../wire";

export const listHref = "#/content/feeds";
export const topics = ["feeds"];

export function useFeeds(): Live<Feed[]> {
  return useLive<Feed[]>("/api/v2/feeds", topics);
}

export function feedHref(feed: string): string {
  return listHref + url`/${feed}`;
}

export function feedPath(feed: string): string {
  return url`/api/v2/feeds/${feed}`;
}

export function piletPath({ feed, name }: Pick<Pilet, "feed" | "name">): string {
  return feedPath(feed) + url`/pilets/${name}`;
}

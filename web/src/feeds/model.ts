import { type Live, url, useLive } from "../kit";

export interface Sync {
  state: "syncing" | "synced" | "failing";
  synced_at?: string;
  next_at?: string;
  last_error?: string;
  last_error_at?: string;
}

export interface Feed {
  name: string;
  url: string;
  private: boolean;
  origins: string[];
  pilets: number;
  watch_dir: string;
  rejected?: { file: string; reason: string }[];
  upstream?: string;
  has_credentials?: boolean;
  has_ca?: boolean;
  interval?: number;
  sync?: Sync;
}

export interface Version {
  id: string;
  version: string;
  tag?: string;
  spec: string;
  size: number;
  files: number;
  current: boolean;
  mirrored: boolean;
  complete: boolean;
  added_at: string;
}

export interface Pilet {
  feed: string;
  name: string;
  version: string;
  spec: string;
  size: number;
  mirrored: boolean;
  complete: boolean;
  enabled: boolean;
  pinned: boolean;
  overrides: boolean;
  config?: object;
  version_count: number;
  versions?: Version[];
}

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

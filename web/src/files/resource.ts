import { formatBytes, type IconName } from "../kit";
import type { Resource } from "../wire";

export const rootTitle = "Files";

export const icons: Record<Resource["kind"], IconName> = { file: "file", assertion: "network", package: "folder" };

function below(prefix: string, path: string[]): string {
  return [prefix, ...path.map(encodeURIComponent)].join("/");
}

export const viewHref = (path: string[]): string => below("#/content/files", path);
export const resourcePath = (path: string[]): string => below("/underlay", path);
export const listingPath = (path: string[]): string => below("/api/v2/content", path);

/** The way back from a view, for Page. */
export function above(path: string[]): [string, string] {
  return path.length === 0 ? ["#/content", "Content"] : [viewHref(path.slice(0, -1)), path.at(-2) ?? rootTitle];
}

export function summary({ kind, size }: Resource): string {
  return { file: formatBytes(size), assertion: `Assertion · ${formatBytes(size)}`, package: "Package" }[kind];
}

import { Store } from "./store";

export interface Place {
  /** The decoded segments after "#/". */
  path: string[];
  query: URLSearchParams;
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function here(): Place {
  const [path = "", ...query] = location.hash.slice(1).split("?");
  return { path: path.split("/").filter(Boolean).map(decode), query: new URLSearchParams(query.join("?")) };
}

export const place = new Store(here());
addEventListener("hashchange", () => place.set(here()));

/** Opens a view, such as "#/apps". */
export function go(hash: string): void {
  location.hash = hash;
}

/** Changes the address without adding a step for Back. */
export function replace(hash: string): void {
  history.replaceState(null, "", hash);
  place.set(here());
}

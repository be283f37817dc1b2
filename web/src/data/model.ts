import { type Live, useLive } from "../kit";
import type { DataDocuments, DataOverview } from "../wire";

export const dataPath = "/api/v2/data";

/** The documents themselves stand under the resource's name. */
export type Answer = Required<Pick<DataDocuments, "meta">> & DataDocuments;

/** What the query box asks. It lives in the address, so that Back and bookmarks work. */
export interface Question {
  resource: string;
  owner: string;
  query: string;
  /** The query string of a paging link, when one was followed. */
  at?: string;
}

export function useOverview(): Live<DataOverview> {
  return useLive(dataPath, ["data"]);
}

export function questionHref({ resource, ...rest }: Question): string {
  const given = Object.entries(rest).filter((entry): entry is [string, string] => !!entry[1]);
  return `#/content/data/${encodeURIComponent(resource)}?${new URLSearchParams(given)}`;
}

/** The query as typed, with its owner unless it names one itself. */
export function queryString({ owner, query }: Question): string {
  const named = /(^|&)owner=/i.test(query);
  return [owner && !named && `owner=${owner}`, query.replaceAll("#", "%23")].filter(Boolean).join("&");
}

/** Keeps a number in custom that has more digits than JavaScript's, where the browser can. */
export function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };
  return typeof value === "number" && rawJSON && context?.source ? rawJSON(context.source) : value;
}

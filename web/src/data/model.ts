import { type Live, useLive } from "../kit";

export const dataPath = "/api/v2/data";

export type Document = Record<string, unknown>;

export interface Resource {
  name: string;
  service: "metadata" | "identity" | "device";
}

export interface Tenant {
  name: string;
  title?: string;
  public: boolean;
}

export interface Overview {
  resources: Resource[];
  tenants: Tenant[];
}

export interface Meta {
  totalCount?: number;
  facetCount?: Record<string, Record<string, number>>;
  page?: number;
  prev?: string;
  next?: string;
  continue?: string;
}

/** The documents themselves stand under the resource's name. */
export type Answer = { meta: Meta; linked?: Record<string, Document[]> } & Record<string, unknown>;

/** What the query box asks. It lives in the address, so that Back and bookmarks work. */
export interface Question {
  resource: string;
  owner: string;
  query: string;
  /** The query string of a paging link, when one was followed. */
  at?: string;
}

export function useOverview(): Live<Overview> {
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

import type { Error as Refusal } from "../wire";
import { Store } from "./store";

/** The path under which a proxy serves the agent, such as "/webdm", or else nothing. */
const mount = new URL(import.meta.url).pathname.replace(/\/assets\/[^/]*$/, "");

/** Gives one of the agent's paths as this browser has to ask for it. The kit's requests do that themselves. */
export function mounted(path: string): string {
  return path.startsWith("/") ? mount + path : path;
}

/** Names what this browser stores for the device. Devices behind one proxy share the browser's storage. */
export function storageKey(name: string): string {
  return `webdm.${name}${mount}`;
}

const tokenKey = storageKey("token");

/**
 * The browser's token. It is never a cookie, which every other port of this host would receive.
 * One from before the agent was moved under a path still counts.
 */
export const token = new Store<string | null>(localStorage.getItem(tokenKey) ?? localStorage.getItem("webdm.token"));
token.follow(() => (token.value ? localStorage.setItem(tokenKey, token.value) : localStorage.removeItem(tokenKey)));
addEventListener("storage", ({ key }) => (key ?? tokenKey) === tokenKey && token.set(localStorage.getItem(tokenKey)));

/** Set when the agent, not the user, ended the session. */
export const revoked = new Store(false);

/** A refusal, or with status 0 no answer at all. Branch on kind, never on the message. */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly kind: string,
    readonly job?: string,
  ) {
    super(message);
  }
}

export function unreachable(): ApiError {
  return new ApiError("the device does not answer: check that it is on, and on the same network", 0, "unreachable");
}

/** Reads an error answer of any of the agent's APIs, and signs out on a 401. */
export function refusal(status: number, text: string, sentWith: string | null): ApiError {
  if (status === 401 && sentWith && sentWith === token.value) {
    revoked.set(true);
    token.set(null);
  }
  try {
    const body: Partial<Refusal> = JSON.parse(text);
    return new ApiError(body.message ?? text, status, body.kind ?? "", body.job);
  } catch {
    // A proxy in front has pages of its own for these.
    if ([502, 503, 504].includes(status)) return unreachable();
    if (status === 413)
      return new ApiError(
        "a proxy in front of the device refuses so large a request: raise its limit",
        status,
        "too-large",
      );
    if (text.trimStart().startsWith("<"))
      return new ApiError(`the device or a proxy in front of it answered ${status}`, status, "");
    return new ApiError(text.trim().slice(0, 300) || `the device answered ${status}`, status, "");
  }
}

/** Sends a request with the token, and throws an ApiError unless it succeeds. */
export async function send(path: string, init: RequestInit = {}): Promise<Response> {
  const sentWith = token.value;
  const headers = new Headers(init.headers);
  if (sentWith) headers.set("Authorization", `Bearer ${sentWith}`);
  const response = await fetch(mounted(path), { ...init, headers }).catch(() => {
    throw unreachable();
  });
  if (!response.ok) throw refusal(response.status, await response.text(), sentWith);
  return response;
}

/** Makes a JSON request. An answer with no body gives undefined. */
export async function api<T = void>(method: string, path: string, body?: unknown): Promise<T> {
  const json =
    body === undefined ? {} : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const text = await (await send(path, { method, ...json })).text();
  return text ? JSON.parse(text) : (undefined as T);
}

/** Builds a path in which each value is escaped: url`/api/v2/packages/${name}`. */
export function url(parts: TemplateStringsArray, ...values: (string | number | boolean)[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

/** Reads server-sent events until they end. EventSource cannot send a token, so this uses fetch. */
export async function stream(
  path: string,
  signal: AbortSignal,
  onEvent: (topic: string, data: unknown) => void,
  onBytes?: () => void,
): Promise<void> {
  const reader = (await send(path, { signal })).body?.getReader();
  const decoder = new TextDecoder();
  let pending = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    onBytes?.();
    const frames = (pending + decoder.decode(chunk.value, { stream: true })).split("\n\n");
    pending = frames.pop() ?? "";
    for (const frame of frames) {
      const [, topic, data] = /^event: (.*)\ndata: (.*)$/s.exec(frame) ?? [];
      if (topic && data) onEvent(topic, JSON.parse(data));
    }
  }
}

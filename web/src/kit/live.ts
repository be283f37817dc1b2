import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { ApiError, send, stream, token, unreachable } from "./api";
import { Store } from "./store";

/** False while the agent restarts or is out of reach. */
export const connected = new Store(true);

const listeners = new Set<(topic: string, data: unknown) => void>();

// The agent sends a heartbeat every 25 s; a longer silence is a dead connection.
const longestSilence = 35_000;

/** Keeps the event stream open while the page is in view. The result stops it. */
export function keepListening(): () => void {
  let current = new AbortController();
  let timer = 0;
  let failures = 0;

  const hangUp = (): void => {
    clearTimeout(timer);
    current.abort();
  };
  const retryIn = (milliseconds: number): void => {
    clearTimeout(timer);
    timer = setTimeout(connect, milliseconds);
  };
  const deliver = (topic: string, data: unknown): void => {
    failures = 0;
    connected.set(true);
    for (const listener of [...listeners]) listener(topic, data);
  };
  async function connect(): Promise<void> {
    hangUp();
    if (document.hidden) return;
    current = new AbortController();
    const { signal } = current;
    retryIn(longestSilence);
    await stream("/api/v2/events", signal, deliver, () => retryIn(longestSilence)).catch(() => {});
    if (signal.aborted) return;
    if (failures > 0) connected.set(false);
    retryIn(Math.min(250 * 2 ** failures++, 3000));
  }

  const watching = new AbortController();
  document.addEventListener("visibilitychange", connect, watching);
  addEventListener("online", connect, watching);
  connect();
  return () => {
    watching.abort();
    hangUp();
    connected.set(true);
  };
}

/** Calls handle for each event on one of the topics. "ready" comes after each reconnection. */
export function useEvents<T>(topics: string[], handle: (data: T, topic: string) => void): void {
  const latest = useRef({ topics, handle });
  latest.current = { topics, handle };
  useEffect(() => {
    const listener = (topic: string, data: unknown): void => {
      if (latest.current.topics.includes(topic)) latest.current.handle(data as T, topic);
    };
    listeners.add(listener);
    return () => listeners.delete(listener);
  }, []);
}

export interface Answer<T> {
  data?: T;
  headers?: Headers;
  error?: ApiError;
}

export interface Live<T> extends Answer<T> {
  reload: () => void;
}

// Lets Back show a view at once, while it is read again.
const remembered = new Map<string, Answer<unknown>>();
const mostRemembered = 40;
token.follow(() => remembered.clear());

async function read(path: string): Promise<Answer<unknown>> {
  try {
    const response = await send(path, { headers: { Accept: "application/json" } });
    return { data: await response.json(), headers: response.headers };
  } catch (cause) {
    const error = cause instanceof ApiError ? cause : unreachable();
    // While the agent is away, what it last said is more use than an error.
    return error.status === 0 ? { ...remembered.get(path), error } : { error };
  }
}

/** Reads JSON from path, and again after each event on one of the topics. A null path reads nothing. */
export function useLive<T>(path: string | null, topics: string[] = []): Live<T> {
  const [, redraw] = useState({});
  const reader = useMemo(() => {
    let busy = false;
    let wanted = false;
    const self = {
      answer: (path && remembered.get(path)) || {},
      async reload(): Promise<void> {
        wanted = true;
        if (busy || !path) return;
        busy = true;
        while (wanted) {
          wanted = false;
          self.answer = await read(path);
          remembered.delete(path);
          if (self.answer.data) remembered.set(path, self.answer);
          for (const old of [...remembered.keys()].slice(0, -mostRemembered)) remembered.delete(old);
          redraw({});
        }
        busy = false;
      },
    };
    return self;
  }, [path]);
  useEffect(() => void reader.reload(), [reader]);
  useEvents(["ready", ...topics], reader.reload);
  return { ...(reader.answer as Answer<T>), reload: reader.reload };
}

/** Calls tick at each interval while the page is in view. */
export function useInterval(seconds: number, tick: () => void): void {
  const latest = useRef(tick);
  latest.current = tick;
  useEffect(() => {
    const timer = setInterval(() => document.hidden || latest.current(), seconds * 1000);
    return () => clearInterval(timer);
  }, [seconds]);
}

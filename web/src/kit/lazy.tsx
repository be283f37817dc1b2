import type { FunctionComponent, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { ApiError, send, unreachable } from "./api";
import { Loaded } from "./controls";
import { Page } from "./layout";
import { useInterval } from "./live";
import { transfers } from "./transfer";

const reloadedKey = "webdm.reloadedAt";
const leastBetweenReloads = 10_000;

/**
 * Gets the page afresh, if the agent is there to serve it. Nothing less brings back code that failed to load:
 * an upgraded agent no longer has the old files, and a browser remembers a failed import.
 */
async function reloadIfServed(): Promise<void> {
  await send("/healthz");
  if (transfers.value.length > 0) throw new ApiError("this view opens once the upload has ended", 0, "unreachable");
  sessionStorage.setItem(reloadedKey, String(Date.now()));
  location.reload();
}

/** Loads code when it is first needed. If that fails, the page reloads as soon as it can. */
async function loadCode<T>(load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch {
    if (Math.abs(Date.now() - Number(sessionStorage.getItem(reloadedKey))) > leastBetweenReloads)
      await reloadIfServed();
    throw new ApiError("this part of the page could not be loaded", 0, "not-loaded");
  }
}

/** A view whose code is fetched when it is first shown: lazy(async () => (await import("./Pins")).Pins). */
export function lazy<Props extends object>(load: () => Promise<FunctionComponent<Props>>): FunctionComponent<Props> {
  let View: FunctionComponent<Props> | undefined;
  return (props: Props): JSX.Element => {
    const [{ error }, setOutcome] = useState<{ error?: ApiError }>({});
    const fetchView = async (): Promise<void> => {
      if (View) return;
      try {
        View = await loadCode(load);
        setOutcome({});
      } catch (cause) {
        setOutcome({ error: cause instanceof ApiError ? cause : unreachable() });
      }
    };
    useEffect(() => void fetchView(), []);
    useInterval(2, () => error?.kind === "unreachable" && fetchView());
    if (View) return <View {...props} />;
    const waiting = <Loaded live={{ error, reload: reloadIfServed }}>{() => null}</Loaded>;
    return error ? <Page title="Not loaded">{waiting}</Page> : waiting;
  };
}

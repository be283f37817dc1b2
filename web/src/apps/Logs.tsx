import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { ApiError, Badge, Button, Card, Empty, Note, Scroller, sentence, stream } from "../kit";
import type { LogLine, Package } from "../wire";
import { pathOf } from "./actions";

const mostLines = 1000;

/** Follows the log, and begins again after a break. */
function useLog(path: string, following: boolean): { lines?: LogLine[]; error?: string } {
  const [state, setState] = useState<{ lines?: LogLine[]; error?: string }>({});
  useEffect(() => {
    const stop = new AbortController();
    const onEvent = (topic: string, line: unknown): void =>
      setState(({ lines = [] }) => ({
        lines: topic === "log" ? [...lines.slice(1 - mostLines), line as LogLine] : [],
      }));
    const follow = async (): Promise<void> => {
      while (following && !stop.signal.aborted) {
        await stream(`${path}/logs?follow=true&lines=200`, stop.signal, onEvent).catch((error) => {
          if (error instanceof ApiError && error.status > 0) setState({ error: sentence(error) });
        });
        await new Promise((wake) => setTimeout(wake, 2000));
      }
    };
    follow();
    return () => stop.abort();
  }, [path, following]);
  return state;
}

export function Logs({ app }: { app: Package }): JSX.Element {
  const [following, setFollowing] = useState(true);
  const { lines, error } = useLog(pathOf(app), following);
  const text = useRef<HTMLPreElement>(null);
  const shownHeight = useRef(0);
  // It keeps to the end, unless the reader has scrolled up.
  useLayoutEffect(() => {
    const box = text.current?.parentElement;
    if (!box) return;
    if (box.scrollTop + box.clientHeight >= shownHeight.current - 40) box.scrollTop = box.scrollHeight;
    shownHeight.current = box.scrollHeight;
  });
  if (error) return <Note tone="bad">{error}</Note>;
  const named = (app.services?.length ?? 0) > 1;
  return (
    <Card
      actions={
        <>
          <Button onClick={() => setFollowing(!following)}>{following ? "Pause" : "Follow"}</Button>
          <Badge tone={following ? "good" : undefined}>{following ? "live" : "paused"}</Badge>
        </>
      }
    >
      {!lines && <div class="loading" role="status" aria-label="Loading" />}
      {lines?.length === 0 && <Empty icon="list" title="Nothing has been logged yet" />}
      {!!lines?.length && (
        <Scroller label="Log">
          <pre ref={text}>
            {lines
              .map(
                ({ time, service, message }) =>
                  `${new Date(time).toTimeString().slice(0, 8)} ${named ? `${service}: ` : ""}${message}\n`,
              )
              .join("")}
          </pre>
        </Scroller>
      )}
    </Card>
  );
}

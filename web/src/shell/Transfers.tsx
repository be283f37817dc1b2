import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  ask,
  Button,
  Card,
  formatBytes,
  formatDuration,
  formatTime,
  Progress,
  Row,
  Rows,
  useInterval,
  useLive,
} from "../kit";
import { useStore } from "../kit/store";
import { type Transfer, transfers } from "../kit/transfer";
import { discard, uploadsPath } from "../kit/tus";
import type { Upload } from "../wire";

function describe({ sent, total, speed, pause }: Transfer): string {
  const far = `${formatBytes(sent)} of ${formatBytes(total)}`;
  if (pause) return sent > 0 ? `${far} · ${pause}` : pause;
  if (sent >= total) return `${formatBytes(total)} sent. The device is checking it…`;
  return speed > 0 ? `${far} · ${formatBytes(speed)}/s · ${formatDuration((total - sent) / speed)} left` : far;
}

function Running({ transfer }: { transfer: Transfer }): JSX.Element {
  // The speed falls while nothing moves, and then no event says so.
  const [, redraw] = useState({});
  useInterval(1, () => redraw({}));
  const detail = (
    <>
      {describe(transfer)}
      <Progress label={`Upload of ${transfer.name}`} percent={(100 * transfer.sent) / transfer.total} />
    </>
  );
  return (
    <Row icon="upload" title={transfer.name} detail={detail}>
      <Button onClick={() => transfer.cancel()} label="Cancel the upload">
        Cancel
      </Button>
    </Row>
  );
}

/** A page cannot open a file by itself, so after a reload the user has to choose it again. */
function Interrupted({ upload: { id, name, offset, size } }: { upload: Upload }): JSX.Element {
  const detail = `${formatBytes(offset)} of ${formatBytes(size)} arrived. Upload the same file again, and it goes on from there.`;
  return (
    <Row icon="upload" tone="warn" title={name || "An upload"} detail={detail}>
      <DiscardButton id={id} name={name} />
    </Row>
  );
}

function DiscardButton({ id, name }: Pick<Upload, "id" | "name">): JSX.Element {
  const confirm = (): void =>
    ask(
      `Discard ${name || "the upload"}?`,
      <p>What has arrived is deleted, and its upload would start from nothing.</p>,
      {
        action: "Discard",
        danger: true,
        onSubmit: () => discard(id),
      },
    );
  return <Button kind="danger" icon="trash" label={`Discard the upload of ${name}`} onClick={confirm} />;
}

/** This browser's uploads, above every view. */
export function Transfers(): JSX.Element | null {
  const running = useStore(transfers);
  const uploads = useLive<Upload[]>(running.length === 0 ? uploadsPath : null, ["uploads"]);
  const interrupted = uploads.data?.filter(({ mine }) => mine) ?? [];
  if (running.length + interrupted.length === 0) return null;
  return (
    <Card>
      <Rows>
        {running.map((transfer) => (
          <Running key={transfer} transfer={transfer} />
        ))}
        {interrupted.map((upload) => (
          <Interrupted key={upload.id} upload={upload} />
        ))}
      </Rows>
    </Card>
  );
}

/** Other senders' uploads, for an admin who is looking for disk space. */
export function OthersUploads(): JSX.Element | null {
  const others = useLive<Upload[]>(uploadsPath, ["uploads"]).data?.filter(({ mine }) => !mine);
  if (!others?.length) return null;
  return (
    <Card title="Unfinished uploads">
      <Rows>
        {others.map(({ id, name, size, by, expires }) => (
          <Row
            key={id}
            icon="upload"
            title={name || "An upload"}
            detail={`${formatBytes(size)} · by ${by} · expires ${formatTime(expires)}`}
          >
            <DiscardButton id={id} name={name} />
          </Row>
        ))}
      </Rows>
    </Card>
  );
}

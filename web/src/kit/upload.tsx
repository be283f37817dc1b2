import type { ComponentChildren, JSX } from "preact";
import { useRef } from "preact/hooks";
import { ApiError, mounted, refusal, token, unreachable } from "./api";
import { Button } from "./controls";
import { formatBytes, formatDuration, sentence } from "./format";
import { Card, Progress, Row, Rows } from "./layout";
import { Store, useStore } from "./store";
import { toast } from "./toast";

interface Transfer {
  name: string;
  request: XMLHttpRequest;
  began: number;
  sent: number;
  total: number;
}

const transfers = new Store<Transfer[]>([]);

/**
 * Sends body and gives the answer's text. Its progress shows above every view,
 * where it can be cancelled: the ApiError then has the kind "cancelled".
 */
export function upload(
  name: string,
  method: string,
  path: string,
  body: FormData | Blob,
  headers: Record<string, string> = {},
): Promise<string> {
  const request = new XMLHttpRequest();
  const transfer: Transfer = { name, request, began: performance.now(), sent: 0, total: 0 };
  const sentWith = token.value;
  return new Promise<string>((resolve, reject) => {
    request.upload.onprogress = ({ loaded, total }) => {
      Object.assign(transfer, { sent: loaded, total });
      transfers.set([...transfers.value]);
    };
    request.onload = () =>
      request.status < 300
        ? resolve(request.responseText)
        : reject(refusal(request.status, request.responseText, sentWith));
    request.onerror = () => reject(unreachable());
    request.onabort = () => reject(new ApiError("the upload was cancelled, and nothing of it is kept", 0, "cancelled"));
    request.open(method, mounted(path));
    for (const [header, value] of Object.entries({ ...headers, Authorization: `Bearer ${sentWith}` })) {
      request.setRequestHeader(header, value);
    }
    request.send(body);
    transfers.set([...transfers.value, transfer]);
  }).finally(() => transfers.set(transfers.value.filter((other) => other !== transfer)));
}

function describe({ began, sent, total }: Transfer): string {
  if (sent === 0) return "Starting…";
  if (sent === total) return `${formatBytes(total)} sent. The device is checking it…`;
  const speed = sent / ((performance.now() - began) / 1000);
  const left = formatDuration((total - sent) / speed);
  return `${formatBytes(sent)} of ${formatBytes(total)} · ${formatBytes(speed)}/s · ${left} left`;
}

export function Transfers(): JSX.Element | null {
  const running = useStore(transfers);
  if (running.length === 0) return null;
  return (
    <Card>
      <Rows>
        {running.map((transfer) => (
          <Row
            key={transfer.began}
            icon="upload"
            title={transfer.name}
            detail={
              <>
                {describe(transfer)}
                <Progress label={`Upload of ${transfer.name}`} percent={(100 * transfer.sent) / transfer.total} />
              </>
            }
          >
            <Button onClick={() => transfer.request.abort()} label="Cancel the upload">
              Cancel
            </Button>
          </Row>
        ))}
      </Rows>
    </Card>
  );
}

interface FilePickerProps {
  /** A failure shows as a toast. */
  onFiles: (files: File[]) => unknown;
  multiple?: boolean;
  children: ComponentChildren;
}

/** A button that asks for files. It filters none, since phones hide the types that they do not know. */
export function FilePicker({ onFiles, multiple, children }: FilePickerProps): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const chosen = async (event: Event): Promise<void> => {
    const element = event.currentTarget as HTMLInputElement;
    const files = [...(element.files ?? [])];
    element.value = "";
    try {
      if (files.length > 0) await onFiles(files);
    } catch (error) {
      toast(sentence(error), error instanceof ApiError && error.kind === "cancelled" ? "good" : "bad");
    }
  };
  return (
    <>
      <input ref={input} type="file" hidden multiple={multiple} onChange={chosen} />
      <Button icon="upload" onClick={() => input.current?.click()}>
        {children}
      </Button>
    </>
  );
}

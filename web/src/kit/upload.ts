import type { ApiError } from "./api";
import { type Outgoing, Transfer, transfers, transmit } from "./transfer";
import { discard, Sender } from "./tus";

/** Less than this is sent in one go, and passes any proxy. */
const worthResuming = 1_000_000;

/** A form as the browser would send it, but in bytes that are the same each time, so that they can be resumed. */
function encode(form: FormData): Blob {
  const boundary = "webdm-7f3c1e9a5b2d48c6a0e4d9b17c53f826";
  const parts = [...form].flatMap(([name, value]) => {
    const fileName = typeof value === "string" ? "" : `; filename="${value.name.replace(/["\\\r\n]/g, "_")}"`;
    return [`--${boundary}\r\nContent-Disposition: form-data; name="${name}"${fileName}\r\n\r\n`, value, "\r\n"];
  });
  return new Blob([...parts, `--${boundary}--\r\n`], { type: `multipart/form-data; boundary=${boundary}` });
}

/**
 * Sends body and gives the answer's text. A large one outlasts a lost connection, and goes on where it was if it is
 * sent again. Its progress shows above every view, where it can be cancelled: the ApiError then has the kind "cancelled".
 * A route that takes several uploads gets them as files, and body only if they have to go in one request.
 */
export async function upload(
  name: string,
  method: string,
  path: string,
  body: FormData | Blob,
  headers: Record<string, string> = {},
  files?: File[],
): Promise<string> {
  const whole = body instanceof FormData ? encode(body) : body;
  const request = { method, path, headers: { "Content-Type": whole.type || "application/octet-stream", ...headers } };
  const pieces = files ?? [new File([whole], name)];
  const transfer = new Transfer(
    name,
    pieces.reduce((sum, { size }) => sum + size, 0),
  );
  transfers.set([...transfers.value, transfer]);
  try {
    const answer = transfer.total >= worthResuming && (await inPieces(transfer, pieces, request));
    if (answer) return answer.responseText;
    const onProgress = (sent: number): void => transfer.report((sent * transfer.total) / whole.size);
    return (await transmit({ ...request, body: whole, onProgress }, transfer.signal)).responseText;
  } finally {
    transfers.set(transfers.value.filter((other) => other !== transfer));
  }
}

/** Gives no answer if only a single request can do it: that needs less room on the disk, and a snap may use the reserve. */
async function inPieces(transfer: Transfer, files: File[], request: Outgoing): Promise<XMLHttpRequest | undefined> {
  const sender = new Sender(transfer);
  try {
    for (const file of files) await sender.send(file);
    return await sender.finish(request);
  } catch (error) {
    const { kind, status } = error as ApiError;
    const inOneGo = status === 507 || (sender.ids.length === 0 && status >= 400 && status !== 401);
    // After any other failure, the files wait on the device for another try.
    if (inOneGo || kind === "cancelled" || status === 413 || (status === 400 && kind !== "unsigned")) {
      // While the device is away, this may take for ever.
      await Promise.race([Promise.allSettled(sender.ids.map(discard)), new Promise((done) => setTimeout(done, 3000))]);
    }
    if (!inOneGo) throw error;
    return undefined;
  }
}

// The page's end of the tus protocol, by which an upload goes on where it broke off.
import type { Upload } from "../wire";
import { ApiError, send } from "./api";
import { cancelled, type Outgoing, type Transfer, transmit } from "./transfer";

export const uploadsPath = "/api/v2/uploads";
const tus = { "Tus-Resumable": "1.0.0" };
const patience = 45_000;
const retryEvery = 2000;
const waiting = "Waiting for the device. It goes on by itself.";

/** A proxy in front may drop a whole piece that breaks off, and by default nginx takes none over 1 MiB. */
const usualPiece = 16 << 20;
const smallPiece = 1 << 20;

export async function discard(id: string): Promise<void> {
  await send(`${uploadsPath}/${id}`, { method: "DELETE", headers: tus });
}

let crcTable: Int32Array | undefined;

function crcOfByte(byte: number): number {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
}

async function crc32(blob: Blob, signal: AbortSignal): Promise<number> {
  crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => crcOfByte(byte));
  const table = crcTable;
  let crc = -1;
  for (let at = 0; at < blob.size; at += smallPiece) {
    if (signal.aborted) throw cancelled();
    const bytes = new Uint8Array(await blob.slice(at, at + smallPiece).arrayBuffer());
    for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ (table[(crc ^ (bytes[i] as number)) & 255] as number);
  }
  return ~crc >>> 0;
}

/** Sends files one after another. Its IDs are those of the uploads that it has on the device. */
export class Sender {
  readonly ids: string[] = [];
  /** The bytes of the files before the present one. */
  private done = 0;
  private piece = usualPiece;
  private failures = 0;

  constructor(private readonly transfer: Transfer) {}

  async send(file: File): Promise<void> {
    const earlier = await this.persist(() => this.findEarlier(file));
    const id = earlier ?? (await this.persist(() => this.begin(file)));
    this.ids.push(id);
    await this.persist(() => this.sendRest(id, file));
    this.done += file.size;
  }

  /** Sends the request that uses the uploads. It is repeated only while they show that it has had no effect. */
  async finish(request: Outgoing): Promise<XMLHttpRequest> {
    for (let tries = 1; ; tries++) {
      this.transfer.report(this.done);
      try {
        const headers = { ...request.headers, "Webdm-Upload": this.ids.join() };
        return await transmit({ ...request, headers }, this.transfer.signal);
      } catch (error) {
        if ((error as ApiError).kind !== "unreachable" || tries === 3) throw error;
      }
      await this.persist(() => this.call("HEAD", `/${this.ids[0]}`)).catch((error: ApiError) => {
        if (error.status !== 404) throw error;
        throw new ApiError("the upload has arrived, but the answer was lost: look at the result", 0, "answer-lost");
      });
    }
  }

  private call(method: string, path: string, headers = {}, more: Partial<Outgoing> = {}): Promise<XMLHttpRequest> {
    const request = { method, path: uploadsPath + path, headers: { ...tus, ...headers }, patience, ...more };
    return transmit(request, this.transfer.signal);
  }

  /** Repeats a step for as long as the device is away, until the user cancels. */
  private async persist<T>(step: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await step();
      } catch (error) {
        const { kind, status } = error as ApiError;
        if (kind !== "unreachable" && status !== 409 && status !== 408) throw error;
      }
      this.transfer.report(this.transfer.sent, waiting);
      await new Promise((resolve) => setTimeout(resolve, retryEvery));
    }
  }

  /** Compares the bytes, since each week's build may well have the last one's name and size. */
  private async findEarlier(file: File): Promise<string | undefined> {
    const all: Upload[] = JSON.parse((await this.call("GET", "")).responseText);
    for (const { id } of all.filter(({ mine, name, size }) => mine && name === file.name && size === file.size)) {
      this.transfer.report(this.done, "Comparing it with what the device has…");
      const head = await this.call("HEAD", `/${id}`);
      const ours = await crc32(file.slice(0, Number(head.getResponseHeader("Upload-Offset"))), this.transfer.signal);
      if (String(ours) === head.getResponseHeader("Webdm-Upload-Crc32")) return id;
      await discard(id);
    }
    return undefined;
  }

  private async begin({ name, size }: File): Promise<string> {
    const metadata = `filename ${btoa(String.fromCharCode(...new TextEncoder().encode(name)))}`;
    const created = await this.call("POST", "", { "Upload-Length": String(size), "Upload-Metadata": metadata });
    return created.getResponseHeader("Location")?.split("/").pop() ?? "";
  }

  private async sendRest(id: string, file: File): Promise<void> {
    let answer = await this.call("HEAD", `/${id}`);
    this.transfer.report(this.done + Number(answer.getResponseHeader("Upload-Offset")), "Starting…");
    for (;;) {
      const offset = Number(answer.getResponseHeader("Upload-Offset"));
      if (offset === file.size) return;
      const body = file.slice(offset, offset + this.piece);
      // To a request, a file that has changed or gone looks like a lost connection.
      await body
        .slice(-1)
        .arrayBuffer()
        .catch(() => {
          throw new Error(`${file.name} can no longer be read: choose it again`);
        });
      const onProgress = (sent: number): void => this.transfer.report(this.done + offset + sent);
      const headers = { "Upload-Offset": String(offset), "Content-Type": "application/offset+octet-stream" };
      try {
        onProgress(0);
        answer = await this.call("PATCH", `/${id}`, headers, { body, onProgress });
        this.failures = 0;
      } catch (error) {
        // A proxy's refusal can also show as a broken connection, and a poor link does better with small pieces too.
        const wasSmall = this.piece === smallPiece;
        const tooLarge = (error as ApiError).status === 413;
        if (tooLarge || ++this.failures > 1) this.piece = smallPiece;
        if (!tooLarge || wasSmall) throw error;
      }
    }
  }
}

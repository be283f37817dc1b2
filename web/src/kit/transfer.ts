import { ApiError, mounted, refusal, token, unreachable } from "./api";
import { Store } from "./store";

/** The speed is that of the last few seconds, so that a pause does not haunt it. */
const speedWindow = 8000;

/** One upload of the user's, of one file or several, through all of its requests. */
export class Transfer {
  sent = 0;
  /** Set while no bytes are on their way, and says why. */
  pause?: string;
  private readonly cancelling = new AbortController();
  readonly signal = this.cancelling.signal;
  private samples: [time: number, sent: number][] = [];

  constructor(
    readonly name: string,
    readonly total: number,
  ) {}

  cancel(): void {
    this.cancelling.abort();
  }

  report(sent: number, pause?: string): void {
    const now = performance.now();
    const recent = this.samples.filter(([time], at, all) => now - time < speedWindow || at === all.length - 1);
    this.samples = pause ? [] : [...recent, [now, sent]];
    Object.assign(this, { sent, pause });
    transfers.set([...transfers.value]);
  }

  /** In bytes a second, or 0 until that is known. */
  get speed(): number {
    const [began, from] = this.samples[0] ?? [0, this.sent];
    return Math.max(0, (1000 * (this.sent - from)) / (performance.now() - began)) || 0;
  }
}

export const transfers = new Store<Transfer[]>([]);

export function cancelled(): ApiError {
  return new ApiError("the upload was cancelled, and nothing of it is kept", 0, "cancelled");
}

export interface Outgoing {
  method: string;
  path: string;
  headers?: Record<string, string>;
  body?: Blob;
  onProgress?: (sent: number) => void;
  /** Gives the request up after that many milliseconds without progress. A phone is not told that its Wi-Fi is gone. */
  patience?: number;
}

/** Makes a request with XMLHttpRequest, since fetch does not say how much of a body is sent. */
export function transmit(
  { method, path, headers, body, onProgress, patience }: Outgoing,
  signal: AbortSignal,
): Promise<XMLHttpRequest> {
  const request = new XMLHttpRequest();
  const sentWith = token.value;
  const abort = (): void => request.abort();
  let timer = 0;
  const keepWaiting = (): void => {
    clearTimeout(timer);
    if (patience) timer = setTimeout(abort, patience);
  };
  return new Promise<XMLHttpRequest>((resolve, reject) => {
    if (signal.aborted) return reject(cancelled());
    signal.addEventListener("abort", abort);
    request.upload.onprogress = ({ loaded }) => {
      keepWaiting();
      onProgress?.(loaded);
    };
    request.onload = () =>
      request.status < 300 ? resolve(request) : reject(refusal(request.status, request.responseText, sentWith));
    request.onerror = request.onabort = () => reject(signal.aborted ? cancelled() : unreachable());
    request.open(method, mounted(path));
    for (const [header, value] of Object.entries({ ...headers, Authorization: `Bearer ${sentWith}` })) {
      request.setRequestHeader(header, value);
    }
    request.send(body);
    keepWaiting();
  }).finally(() => {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
  });
}

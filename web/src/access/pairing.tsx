import type { JSX } from "preact";
import { api, Copyable, tell } from "../kit";
import type { PairingCode } from "../wire";
import "./pairing.css";

function QRCode({ rows }: { rows: string[] }): JSX.Element {
  const margin = 4;
  const size = rows.length + 2 * margin;
  const squares = rows.flatMap((row, y) => [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  return (
    <svg
      class="qr"
      viewBox={`${-margin} ${-margin} ${size} ${size}`}
      role="img"
      aria-label="QR code of the pairing link"
    >
      <path d={squares.join("")} />
    </svg>
  );
}

export async function pairAnother(): Promise<void> {
  const { code, links, qr = [] } = await api<PairingCode>("POST", "/api/v2/auth/codes");
  tell(
    "Pair another browser",
    <>
      <p>
        Scan this with the other phone, or type the code there. It gives full access, and works once within 10 minutes.
      </p>
      <QRCode rows={qr} />
      <p class="pairing-code">{code}</p>
      <Copyable label="Pairing link" text={links[0] ?? ""} />
    </>,
  );
}

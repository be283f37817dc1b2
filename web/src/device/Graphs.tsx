import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { api, formatBytes, useInterval } from "../kit";
import type { DeviceUsage } from "../wire";
import "./graphs.css";

const points = 30;

/** Draws shares from 0 to 1, the newest at the right edge. */
function Graph({ name, reading, shares }: { name: string; reading: string; shares: number[] }): JSX.Element {
  const padded = [...Array<number>(Math.max(0, points - shares.length)).fill(shares[0] ?? 0), ...shares.slice(-points)];
  const line = padded.map((share, x) => `${x},${(1 - Math.min(Math.max(share, 0), 1)) * 28 + 1}`).join(" ");
  return (
    <div class="card graph">
      <div>
        <div class="quiet">{name}</div>
        <strong>{reading}</strong>
      </div>
      <svg viewBox={`0 0 ${points - 1} 32`} preserveAspectRatio="none" aria-hidden="true">
        <polygon points={`0,32 ${line} ${points - 1},32`} />
        <polyline points={line} />
      </svg>
    </div>
  );
}

/** Samples only while it is on a screen that someone has in view. */
export function Graphs(): JSX.Element {
  const [samples, setSamples] = useState<DeviceUsage[]>([]);
  const sample = (): void =>
    void api<DeviceUsage>("GET", "/api/v2/device/usage").then(
      (usage) => setSamples((earlier) => [...earlier.slice(-points), usage]),
      () => setSamples([]),
    );
  useEffect(() => {
    sample();
    const second = setTimeout(sample, 400); // A load takes two samples.
    return () => clearTimeout(second);
  }, []);
  useInterval(2, sample);
  const loads = samples.flatMap((now, index) => {
    const before = samples[index - 1];
    return before && now.cpu_total > before.cpu_total
      ? [(now.cpu_busy - before.cpu_busy) / (now.cpu_total - before.cpu_total)]
      : [];
  });
  const last = samples[samples.length - 1];
  const load = loads[loads.length - 1];
  return (
    <div class="graphs">
      <Graph name="CPU" reading={load === undefined ? "…" : `${Math.round(100 * load)}%`} shares={loads} />
      <Graph
        name="Memory"
        reading={last ? formatBytes(last.memory_total - last.memory_available) : "…"}
        shares={samples.map((usage) => 1 - usage.memory_available / usage.memory_total)}
      />
      {last?.temperature !== undefined && (
        <Graph
          name="Heat"
          reading={`${Math.round(last.temperature)} °C`}
          shares={samples.map(({ temperature = 0 }) => temperature / 100)}
        />
      )}
    </div>
  );
}

import { ApiError, api, ask, Check, toast, url } from "../kit";
import type { Job, Package } from "../wire";
import { titleOf } from "./model";

export function pathOf(p: Package): string {
  return url`/api/v2/packages/${p.name}`;
}

/** Installs or upgrades, after asking for consent if the snap turns out to be a classic one. */
export async function deliver(p: Package, options: { version?: string; channel?: string } = {}): Promise<void> {
  const request = (classic: boolean): Promise<void> =>
    api(p.revision ? "PATCH" : "PUT", pathOf(p), { ...options, classic });
  try {
    await request(false);
  } catch (error) {
    if (!(error instanceof ApiError && error.kind === "needs-classic")) throw error;
    ask(
      `Give ${titleOf(p)} full access?`,
      <p>
        It uses classic confinement, so it can read and change everything on this device. Go on only if you trust its
        maker.
      </p>,
      { action: "Allow and install", danger: true, onSubmit: () => request(true) },
    );
  }
}

export function remove(p: Package, keepsSnapshots: boolean): void {
  const body = (
    <>
      <p>
        Its services stop and all its versions are deleted. Its data is kept{" "}
        {keepsSnapshots
          ? "as a snapshot, which you can restore after installing it again."
          : "for when you install it again."}
      </p>
      <Check name="purge" label="Delete its data too. This cannot be undone." />
    </>
  );
  ask(`Remove ${titleOf(p)}?`, body, {
    action: "Remove",
    danger: true,
    onSubmit: (values) => api("DELETE", pathOf(p), { purge: values.checked("purge") }),
  });
}

/** Runs a short job to its end, and throws its error. */
export async function runJob(method: string, path: string, body?: unknown): Promise<void> {
  let job = await api<Job>(method, path, body);
  while (job.status === "running") job = await api<Job>("GET", url`/api/v2/jobs/${job.id}?wait=30`);
  if (job.status !== "done") throw new Error(job.error ?? "it was cancelled");
}

export function control(p: Package, action: string, body?: unknown): Promise<void> {
  return runJob("POST", `${pathOf(p)}/${action}`, body);
}

export function cancel(jobID: string): Promise<void> {
  return api("POST", url`/api/v2/jobs/${jobID}/cancel`);
}

export async function updateAll(): Promise<void> {
  const job = await api<Job>("PATCH", "/api/v2/packages");
  location.hash = url`#/apps/_/jobs/${job.id}`;
}

export async function checkUpdates(): Promise<void> {
  await api("POST", "/api/v2/updates/check");
  toast("Checked for updates.");
}

import { ApiError, api, ask, Check, go, Note, sentence, toast, url } from "../kit";
import type { Job, Package, Request } from "../wire";
import { titleOf } from "./model";

export function pathOf(p: Package): string {
  return url`/api/v2/packages/${p.name}`;
}

const consents: Record<string, [field: string, why: string]> = {
  "needs-classic": ["classic", "It uses classic confinement, so it can read and change everything on this device."],
  "needs-devmode": [
    "devmode",
    "It is in development mode, so nothing keeps it from changing everything on this device.",
  ],
};

export function offerCleanUp(refusal: ApiError): void {
  ask("There is not enough space", <p>{sentence(refusal)}</p>, {
    action: "See what can go",
    onSubmit: () => go("#/device/disk"),
  });
}

/** Sends a request that installs a snap, and again with consent if the snap turns out to need that. */
export async function withConsent(title: string, request: (consent: object) => Promise<unknown>): Promise<void> {
  try {
    await request({});
  } catch (error) {
    if (error instanceof ApiError && error.kind === "disk-full") return offerCleanUp(error);
    const consent = error instanceof ApiError ? consents[error.kind] : undefined;
    if (!consent) throw error;
    const [field, why] = consent;
    ask(`Give ${title} full access?`, <p>{why} Go on only if you trust its maker.</p>, {
      action: "Allow and install",
      danger: true,
      onSubmit: () => request({ [field]: true }),
    });
  }
}

export function deliver(p: Package, options: Request = {}): Promise<void> {
  return withConsent(titleOf(p), (consent) => api(p.revision ? "PATCH" : "PUT", pathOf(p), { ...options, ...consent }));
}

export function remove(p: Package): void {
  const body = (
    <>
      {p.used_by && <Note tone="warn">It is used by {p.used_by.join(" and ")}, which may stop working.</Note>}
      <p>Its services stop and all its versions are deleted. Its data is kept under Saved data, in Apps.</p>
      <Check name="purge" label="Delete its data too. This cannot be undone." />
    </>
  );
  ask(`Remove ${titleOf(p)}?`, body, {
    action: p.used_by ? "Remove anyway" : "Remove",
    danger: true,
    onSubmit: (values) => api("DELETE", pathOf(p), { purge: values.checked("purge"), force: !!p.used_by }),
  });
}

export function keep(name: string): void {
  ask("Keep this version?", <p>It will no longer be undone by itself if it fails. You can still roll it back.</p>, {
    action: "Keep",
    onSubmit: () => api("POST", url`/api/v2/packages/${name}/keep`),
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

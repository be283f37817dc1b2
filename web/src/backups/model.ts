import { formatDuration, type Live, useInterval, useLive } from "../kit";
import type { BackupPlan } from "../wire";

export const home = "#/device/backup";

/** The plan, which is read every second while a backup runs, and otherwise often enough for its age. */
export function usePlan(): Live<BackupPlan> {
  const plan = useLive<BackupPlan>("/api/v2/backups/plan", ["backups"]);
  useInterval(plan.data?.running ? 1 : 60, plan.reload);
  return plan;
}

export function lastGood({ last_good, age }: BackupPlan): string {
  return last_good
    ? `The last good backup is ${formatDuration(age ?? 0).replace(" ", "\u00a0")} old`
    : "There is no good backup yet";
}

export function saveFile(name: string, content: Blob): void {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

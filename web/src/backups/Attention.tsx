import type { JSX } from "preact";
import { installedPath } from "../apps/model";
import { Button, Row, sentence, useLive } from "../kit";
import { storageKey } from "../kit/api";
import { Store, useStore } from "../kit/store";
import type { Package } from "../wire";
import { home, lastGood, usePlan } from "./model";

const offerKey = storageKey("offerRestore");

/** Set by pairing, and cleared once the offer to restore has been declined. */
export const offerRestore = new Store(localStorage.getItem(offerKey) !== null);
offerRestore.follow(() =>
  offerRestore.value ? localStorage.setItem(offerKey, "") : localStorage.removeItem(offerKey),
);

/** Shows only on a device that looks new: it has no app, and has never been restored. */
function Offer(): JSX.Element | null {
  const installed = useLive<Package[]>(installedPath, ["packages"]).data;
  const neverRestored = useLive("/api/v2/restore", ["backups"]).error?.status === 404;
  if (!neverRestored || !installed || installed.some(({ type, name }) => type === "app" && name !== "webdm"))
    return null;
  return (
    <Row
      icon="refresh"
      title="Does this device replace another?"
      detail="A backup brings back its apps and their data."
    >
      <Button onClick={() => offerRestore.set(false)}>No</Button>
      <Button kind="primary" href={`${home}/restore`}>
        Restore from a backup
      </Button>
    </Row>
  );
}

export function Attention(): JSX.Element | null {
  const plan = usePlan().data;
  const offered = useStore(offerRestore);
  if (!plan?.target && !plan?.error) return plan && offered ? <Offer /> : null;
  const trouble = plan.error ?? plan.warning ?? (plan.overdue ? "a backup is overdue" : undefined);
  return (
    <Row
      icon={trouble ? "alert" : plan.last_good ? "check" : "clock"}
      tone={trouble ? "warn" : plan.last_good && "good"}
      title={lastGood(plan)}
      detail={plan.running ? "A backup is under way." : trouble && sentence(trouble)}
      href={home}
    />
  );
}

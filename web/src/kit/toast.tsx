import type { JSX } from "preact";
import { Icon } from "./Icon";
import { Store, useStore } from "./store";

interface Toast {
  text: string;
  tone: "good" | "bad";
}

const shown = new Store<Toast | undefined>(undefined);

/** Says how an action went. Bad news stays until it is dismissed. */
export function toast(text: string, tone: Toast["tone"] = "good"): void {
  const next = { text, tone };
  shown.set(next);
  if (tone === "good") setTimeout(() => shown.value === next && shown.set(undefined), 4000);
}

export function Toasts(): JSX.Element {
  const current = useStore(shown);
  return (
    <div class="toasts" role="status">
      {current && (
        <div class="toast">
          <Icon name={current.tone === "good" ? "check" : "alert"} />
          <bdi>{current.text}</bdi>
          <button type="button" aria-label="Dismiss" onClick={() => shown.set(undefined)}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { mounted } from "../kit";
import type { Package } from "../wire";
import "./apps.css";

// The content security policy allows pictures from nowhere else.
const allowed = /^(\/icons\/[0-9a-f]{64}$|https:\/\/dashboard\.snapcraft\.io\/)/;

/** A snap's own icon, or else its initial on a colour that its name decides. */
export function AppIcon({
  app,
  large,
}: {
  app: Pick<Package, "name" | "icon" | "title">;
  large?: boolean;
}): JSX.Element {
  const [broken, setBroken] = useState("");
  const size = `app-icon ${large ? "large" : ""}`;
  if (allowed.test(app.icon) && broken !== app.icon) {
    return <img class={size} src={mounted(app.icon)} alt="" loading="lazy" onError={() => setBroken(app.icon)} />;
  }
  const hue = [...app.name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360, 7);
  const initial = /[\p{L}\p{N}]/u.exec(app.title || app.name)?.[0];
  return <span class={`${size} generated`} style={{ "--hue": `${hue}` }} data-initial={initial} aria-hidden="true" />;
}

import { api, ask, Field, url } from "../kit";
import type { Pilet, PiletRule, PiletVersion } from "../wire";
import { piletPath } from "./model";

export function describeRule({ share, screens = [] }: PiletRule): string {
  return `for ${[share && `${share}% of the screens`, ...screens].filter(Boolean).join(", ") || "no screen"}`;
}

export function changeVersion(pilet: Pilet, { id }: PiletVersion, fields: object): Promise<void> {
  return api("PATCH", piletPath(pilet) + url`/versions/${id}`, fields);
}

export function chooseScreens(pilet: Pilet, version: PiletVersion): void {
  const fields = (
    <>
      <p>Only these screens get it. The others get the newest version that is for all.</p>
      <Field
        label="Screens"
        name="screens"
        initial={version.rule?.screens?.join(", ")}
        hint="Names or IP addresses, separated by commas. A screen's name is the ?screen=NAME in its address."
      />
      <Field
        label="Share"
        name="share"
        initial={String(version.rule?.share ?? "")}
        hint="A percentage of all screens."
      />
    </>
  );
  ask(`Try ${version.version} on some screens`, fields, {
    action: "Save",
    onSubmit: async (values) => {
      const share = Number(values.text("share").replace("%", ""));
      if (!Number.isInteger(share)) throw new Error("the share must be a whole percentage, such as 10");
      const screens = values.text("screens").match(/[^\s,;]+/g) ?? [];
      await changeVersion(pilet, version, { rule: { share, screens } });
    },
  });
}

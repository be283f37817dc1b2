import type { JSX } from "preact";
import { api, ask, Check, Field, go, type Values } from "../kit";
import type { Feed } from "../wire";
import { feedHref, feedPath, listHref } from "./model";

function AccessFields({ feed }: { feed?: Feed }): JSX.Element {
  return (
    <>
      <Check label="Private: a shell needs a token with the read scope" name="private" initial={feed?.private} />
      <Field
        label="Allowed origins"
        name="origins"
        initial={feed?.origins.join(", ")}
        hint="Optional. The pages that may load it, such as http://kiosk.local:8080, separated by commas. With none, any may."
      />
    </>
  );
}

function accessOf(values: Values): { private: boolean; origins: string[] } {
  return { private: values.checked("private"), origins: values.text("origins").match(/[^\s,]+/g) ?? [] };
}

export function addFeed(): void {
  const fields = (
    <>
      <Field label="Name" name="name" hint="It is served at /api/v1/pilet/NAME." required />
      <AccessFields />
    </>
  );
  ask("New feed", fields, {
    action: "Create",
    onSubmit: async (values) => {
      const name = values.text("name").toLowerCase();
      // A PUT would change that feed, and might make it public.
      if ((await api<Feed[]>("GET", "/api/v2/feeds")).some((feed) => feed.name === name)) {
        throw new Error(`there is a feed ${name} already`);
      }
      go(feedHref((await api<Feed>("PUT", feedPath(name), accessOf(values))).name));
    },
  });
}

export function changeAccess(feed: Feed): void {
  ask("Who may read it", <AccessFields feed={feed} />, {
    action: "Save",
    onSubmit: (values) => api("PUT", feedPath(feed.name), accessOf(values)),
  });
}

export function removeFeed({ name }: Feed): void {
  ask(`Delete the feed ${name}?`, <p>All its pilets are deleted, and shells that load it will fail to start.</p>, {
    action: "Delete",
    danger: true,
    onSubmit: async () => {
      await api("DELETE", feedPath(name));
      go(listHref);
    },
  });
}

// What "make run" starts with: an upgrade that works, one that is undone, and a kiosk that follows its feed.
import assert from "node:assert/strict";
import { inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/content/kiosk");
  await page.getByText("Ready offline").waitFor();
  await inspect(page, "kiosk-demo");
  const opened = page.context().waitForEvent("page");
  await page.getByRole("link", { name: "Preview default" }).click();
  const kiosk = await opened;
  await kiosk.getByText("Plum cake").waitFor();
  await kiosk.waitForFunction(() => document.querySelector("img")?.naturalWidth === 400);
  assert.equal(kiosk.url(), "http://127.0.0.1:4202/");
  await inspect(kiosk, "kiosk-demo-shell");

  await page.goto("/#/content/feeds/default/menu");
  await page.getByRole("button", { name: "Disable" }).click();
  await kiosk.getByText("Plum cake").waitFor({ state: "detached" });
  await kiosk.close();

  await fetch("http://127.0.0.1:8081/", { method: "POST", body: new URLSearchParams({ note: "Buy plums" }) });
  await page.goto("/#/apps/heartbeat");
  await page.getByRole("button", { name: "Update to 2.0", exact: true }).click();
  await page.getByText("2.0 · webdm").waitFor();
  await page.goto("/#/apps/pinboard");
  await page.getByRole("button", { name: "Update to 2.0-broken" }).click();
  await page.getByText("Version 2.0-broken was rolled back").waitFor();
  await page.getByRole("progressbar").waitFor({ state: "detached" });
  assert.match(await (await fetch("http://127.0.0.1:8081/")).text(), /Buy plums/);
});

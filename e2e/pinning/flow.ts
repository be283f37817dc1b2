// Pins a real archive from the page: pause, quota, progress, peers, the site, unpin.
import assert from "node:assert/strict";
import { env, inspect, open, withBrowser } from "../browser/page";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/content/pins");
  const dialog = page.getByRole("dialog");
  await page.getByText("Nothing is pinned").waitFor();

  await page.getByRole("button", { name: "Pin an archive" }).click();
  await dialog.getByLabel("Address").fill("dat://example.org");
  await dialog.getByRole("button", { name: "Pin" }).click();
  await dialog.getByText("64 hexadecimal digits").waitFor();
  await dialog.getByLabel("Address").fill(` dat://${env("DAT_KEY")}/ `);
  await dialog.getByLabel("Name").fill("Notes");
  await dialog.getByRole("button", { name: "Pin" }).click();

  await page.getByText("the quota is 1 MB").waitFor();
  await inspect(page, "pin-paused");
  await page.getByRole("button", { name: "Change the quota of this device" }).click();
  await dialog.getByLabel("Megabytes").fill("50");
  await dialog.getByRole("button", { name: "Save" }).click();
  await page.getByText("Synced").waitFor();
  await page.getByRole("heading", { name: "<i>Field</i> notes" }).waitFor();
  await page.getByText(/^192\.0\.2\.2:\d+$/).waitFor();
  await inspect(page, "pin");

  const opened = page.context().waitForEvent("page");
  await page.getByRole("link", { name: /^Open http/ }).click();
  const site = await opened;
  await site.getByRole("link", { name: "pages/" }).click();
  await site.getByRole("heading", { name: "Hello" }).waitFor();
  assert.equal(await site.evaluate(() => localStorage.length), 0, "a site can read the page's token");
  await site.close();

  await page.getByRole("button", { name: "Check the disk" }).click();
  await page.getByText("Everything on disk is sound.").waitFor();
  await page.getByRole("link", { name: "Dat archives" }).click();
  await page.getByText(/^1 pin · .* of 50 MB$/).waitFor();
  await inspect(page, "pins");

  await page.getByRole("link", { name: /Field/ }).click();
  await page.getByRole("button", { name: "Unpin" }).click();
  await dialog.getByRole("button", { name: "Unpin" }).click();
  await page.getByText("Nothing is pinned").waitFor();
});

// A new device offers a restore after pairing, and the browser stays in although its token is replaced.
import { readFileSync } from "node:fs";
import { env, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, `/#/pair/${env("CODE")}`, "");
  await page.getByText("Does this device replace another?").waitFor();
  await inspect(page, "backups-offer");
  await page.getByRole("link", { name: "Restore from a backup" }).click();
  await page.getByLabel("Folder", { exact: true }).fill(env("DISK"));
  await page.getByLabel("Recovery key").fill(readFileSync(env("KEY"), "utf8").toLowerCase());
  await page.getByRole("button", { name: "Find backups" }).click();
  const found = page.getByRole("button", { name: /^Restore 1-/ });
  await found.waitFor();
  await inspect(page, "backups-recover");
  await found.click();
  await inspect(page, "backups-restore");
  await page.getByRole("button", { name: "Restore", exact: true }).click();
  await page.getByText("Restored.", { exact: true }).waitFor();
  await page.getByRole("link", { name: "till" }).waitFor();
  await inspect(page, "backups-restored");
});

// A target is set, the key is saved, and backups are made, checked and shown on Home.
import assert from "node:assert/strict";
import { readFileSync, renameSync } from "node:fs";
import { env, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/device/backup");
  const press = (name: string | RegExp) => page.getByRole("button", { name, exact: true }).click();
  await page.getByText("Nothing is backed up by itself").waitFor();
  await inspect(page, "backups-none");

  await press("Choose a target");
  await page.getByLabel("Kind of target").selectOption("sftp");
  await page.getByLabel("Host key").waitFor();
  await inspect(page, "backups-target");
  await page.getByLabel("Kind of target").selectOption("folder");
  await page.getByLabel("Folder", { exact: true }).fill(env("DISK"));
  await press("Try it, and save");
  await page.getByText("no disk seems to be mounted").waitFor();
  await page.getByLabel("Allow a folder").check();
  await press("Try it, and save");
  const saved = page.waitForEvent("download");
  await press("Save as a file");
  await (await saved).saveAs(env("KEY"));
  await inspect(page, "backups-key");
  await press("Done");

  await press("Change the schedule");
  await page.getByLabel("Back up", { exact: true }).selectOption("Every week");
  await page.getByLabel("Folders to leave out").fill("snaps/till/data/common/cache");
  await inspect(page, "backups-schedule");
  await press("Save");
  await press("Back up now");
  await press(/^Verify 1-/);
  await page.getByLabel("Recovery key").fill(readFileSync(env("KEY"), "utf8"));
  await press("Verify");
  await page.getByText("the key opens it").waitFor();
  assert.match(await page.locator("main").innerText(), /Every week[\s\S]*common\/cache/);
  await inspect(page, "backups");

  await page.goto("/#/");
  await page.getByText(/The last good backup is \d+\ss old/).waitFor();
  await inspect(page, "backups-home");
  renameSync(env("DISK"), `${env("DISK")}-away`);
  await page.getByRole("link", { name: "The last good backup" }).click();
  await press("Back up now");
  await page.getByText("The last backup failed.").waitFor();
  await inspect(page, "backups-failed");
  renameSync(`${env("DISK")}-away`, env("DISK"));
});

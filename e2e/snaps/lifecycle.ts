// Everything that only snapd offers, from the page.
import { inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps/tuner");
  const button = (name: string | RegExp) => page.getByRole("button", { name, exact: true });
  const dialog = page.getByRole("dialog");
  const visit = async (name: string) => {
    await page.goto("/#/apps/tuner");
    await page.getByRole("link", { name }).click();
  };

  await page.getByText("permissions that it does not have: system-observe").waitFor();
  await visit("Permissions");
  await button("Connect system-observe").click();
  await button("Disconnect system-observe").waitFor();
  await inspect(page, "permissions");

  await visit("Settings");
  await button("New setting").click();
  await dialog.getByLabel("Option").fill("volume");
  await dialog.getByLabel("Value").fill("11");
  await button("Save").click();
  await dialog.getByText("volume goes up to 10").waitFor();
  await inspect(page, "setting-refused");
  await dialog.getByLabel("Value").fill("7");
  await button("Save").click();
  await button("Change volume").waitFor();
  await inspect(page, "settings");

  await visit("Snapshots");
  await button("Save a snapshot").click();
  await button(/^Restore snapshot/).waitFor();
  await page.getByRole("progressbar").waitFor({ state: "detached" });
  await inspect(page, "snapshots");
  await button(/^Restore snapshot/).click();
  await dialog.getByRole("button", { name: "Restore" }).click();
  await page.getByText("Restored.").waitFor();
  await button(/^Delete snapshot/).click();
  await dialog.getByRole("button", { name: "Delete" }).click();
  await page.getByText("No snapshots").waitFor();

  await page.goto("/#/device");
  await button("Change the time zone").click();
  await dialog.getByLabel("Zone").fill("Europe/Lisbon");
  await button("Save").click();
  await page.getByText("Europe/Lisbon").waitFor();
  await inspect(page, "device-systemd");
});

// webdm upgrades itself from its own page, which stays paired and shows the outcome without a reload.
import { env, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps");
  await page.locator("input[type=file]").setInputFiles(env("SNAP_FILE"));
  await page.getByRole("button", { name: "Trust and upload" }).click();
  await page.getByRole("button", { name: "Update to 1.0.1" }).click();
  await page.getByText(/^1\.0\.1\b/).waitFor();
  await page.getByRole("progressbar").waitFor({ state: "detached" });
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Access" }).click();
  await page.getByText("e2e", { exact: true }).first().waitFor();
});

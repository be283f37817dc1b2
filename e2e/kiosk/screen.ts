// Installs the screen's snaps from the Kiosk page, and puts a shell on it.
import { inspect, open, withBrowser } from "../browser/page";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/content/kiosk");
  const install = page.getByRole("button", { name: "Install both" });
  await install.waitFor();
  await inspect(page, "kiosk-install");
  await install.click();
  await page.getByText("Shows https://wpewebkit.org").waitFor();
  await page.getByText("ubuntu-frame", { exact: true }).waitFor({ state: "detached" });
  await page.getByRole("button", { name: "Show lobby in wpe-webkit-mir-kiosk" }).click();
  await page.getByText("Shows the shell of lobby").waitFor();
  await inspect(page, "kiosk-screen");
});

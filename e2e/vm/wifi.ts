// A phone reads why the last try failed, finds the network and joins it. The page keeps the change by itself.
import { dialogSettled, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/device");
  await page.getByRole("link", { name: /^Network/ }).click();
  await page.getByText("The last change to wlan0 was undone").waitFor();
  await page.getByRole("button", { name: "Find networks" }).click();
  const join = page.getByRole("button", { name: "Join Café Wi-Fi" });
  await join.scrollIntoViewIfNeeded();
  await inspect(page, "wifi-networks");

  await join.click();
  await page.getByLabel("Password").fill("soup of the day");
  await inspect(page, "wifi-join");
  await page.getByRole("dialog").getByRole("button", { name: "Join" }).click();
  await dialogSettled(page);
  await page.getByText("The change is kept.").waitFor();
  await page.getByText("In use").scrollIntoViewIfNeeded();
  await inspect(page, "wifi-joined");
});

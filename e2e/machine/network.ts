// A phone changes the device's netmask, which the page keeps by itself, and then its address, which it keeps over there.
import { dialogSettled, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/device");
  const tryAddress = async (address: string) => {
    await page.getByRole("button", { name: "Set a fixed address for eth0" }).click();
    await page.getByLabel("Address", { exact: true }).fill(address);
    await page.getByRole("button", { name: "Try it" }).click();
    await dialogSettled(page);
  };
  await page.getByRole("link", { name: /^Network/ }).click();
  await page.getByText("192.0.2.1/24").waitFor();
  await inspect(page, "network");

  await tryAddress("192.0.2.300");
  await page.getByText("write an IPv4 address").waitFor();
  await inspect(page, "network-address");
  await page.getByRole("button", { name: "Cancel" }).click();
  await tryAddress("192.0.2.1/25");
  await page.getByText("The change is kept.").waitFor();

  await tryAddress("192.0.2.2/25");
  const link = await page.getByRole("link", { name: "Open the new address" }).getAttribute("href");
  await inspect(page, "network-waiting");
  const moved = await page.context().newPage();
  while (!(await moved.goto(link ?? "", { timeout: 5000 }).catch(() => null))) await moved.waitForTimeout(500);
  await moved.getByRole("link", { name: /on trial/ }).click();
  await moved.getByRole("button", { name: "Keep" }).waitFor();
  await inspect(moved, "network-trial");
  await moved.getByRole("button", { name: "Keep" }).click();
  await moved.getByText("The change is kept.").waitFor();
});

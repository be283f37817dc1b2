// The test starts and stops devices after each line that this prints.
import assert from "node:assert/strict";
import { inspect, open, withBrowser } from "../browser/page";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/device");
  await page.getByRole("link", { name: /^Devices/ }).click();
  await page.getByText("No other devices").waitFor();
  await page.getByRole("main").getByText("webdm.local", { exact: true }).last().waitFor();
  console.log("alone");

  const second = page.getByRole("link", { name: /webdm-2\.local/ });
  assert.equal(await second.getAttribute("href"), "http://webdm-2.local:4200/");
  assert.equal(
    await page.getByRole("link", { name: "IP address 192.0.2.2" }).getAttribute("href"),
    "http://192.0.2.2:4200/",
  );
  await page.getByText("<img src=x onerror=alert(1)>").waitFor();
  await inspect(page, "devices");
  console.log("listed");

  await second.waitFor({ state: "detached" });
});
console.log("passed");

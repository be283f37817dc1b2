// With no internet, the owner sets the clock, installs from a stick and from the device next door, and sets snapd's options.
import assert from "node:assert/strict";
import { dialogSettled, env, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/device");
  const tap = (name: string) => page.getByRole("button", { name, exact: true }).click();
  const installed = async (title: string) => {
    await page.getByRole("heading", { level: 1, name: title }).waitFor();
    await page.getByRole("button", { name: "Remove", exact: true, disabled: false }).waitFor({ timeout: 180_000 });
  };
  await page.getByRole("link", { name: /^System options/ }).waitFor();
  assert.equal(await page.getByRole("link", { name: /^Network/ }).count(), 0);

  await page.clock.setSystemTime(Date.now() + 3 * 365 * 86_400_000);
  await page.goto("/#/");
  await page.getByText("The stick SHOP is plugged in").waitFor();
  await page.getByText("The device's clock is wrong").waitFor();
  await inspect(page, "home-clock-and-stick");
  await tap("Set it from this browser");
  await page.getByText("The clock is set.").waitFor();

  await page.getByText("The stick SHOP is plugged in").click();
  await page.getByText("menu 1.0").waitFor();
  await inspect(page, "usb");
  await tap("Install menu_1.0.snap");
  await tap("Trust and install");
  await installed("Menu");

  await page.goto("http://192.0.2.2:4200/");
  await page.evaluate((token) => localStorage.setItem("webdm.token", token), env("NEIGHBOUR_TOKEN"));
  await page.goto("/#/device/copy");
  await page.getByLabel("The other device").fill("192.0.2.2");
  await inspect(page, "copy-choose");
  await tap("Choose a snap there");
  await page.getByRole("button", { name: "Send radio" }).waitFor();
  await inspect(page, "copy-send");
  await tap("Send radio");
  await page.getByRole("heading", { name: "radio 1.0" }).waitFor();
  await inspect(page, "copy-receive");
  await tap("Copy and install");
  await tap("Trust and install");
  await installed("Radio");

  await page.goto("/#/device/system");
  await tap("Change how many revisions are kept");
  await page.getByLabel("Of each snap").selectOption("5");
  await tap("Save");
  await dialogSettled(page);
  await tap("Change the proxy");
  await page.getByLabel("Proxy", { exact: true }).fill(" owner:secret@127.0.0.1:3128");
  await tap("Save");
  await page.getByText("http://127.0.0.1:3128", { exact: true }).waitFor();
  await inspect(page, "system-options");
});

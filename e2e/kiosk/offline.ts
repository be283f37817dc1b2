// Opens each page of a shell with an empty cache, and holds that all of it comes from the device.
import assert from "node:assert/strict";
import { env, open, withBrowser } from "../browser/page";

const shell = env("SHELL_URL");

await withBrowser(async (browser) => {
  for (const route of env("ROUTES").split(" ")) {
    const page = await open(browser, "about:blank", "");
    const faults: string[] = [];
    page.on(
      "request",
      (request) =>
        /^(blob|data):/.test(request.url()) || request.url().startsWith(shell) || faults.push(`left: ${request.url()}`),
    );
    page.on("requestfailed", (request) => faults.push(`failed: ${request.url()}`));
    page.on(
      "response",
      (response) => response.status() >= 400 && faults.push(`${response.status()}: ${response.url()}`),
    );
    try {
      await page.goto(shell + route);
      await page.getByText(new RegExp(`^${route} .*is here`)).waitFor();
      await page.waitForFunction(
        () => getComputedStyle(document.querySelector(".lazy") as Element).color === "rgb(0, 128, 0)",
      );
      await page.evaluate(() => document.fonts.load("1em Kiosk").catch(() => {}));
      await page.waitForLoadState("networkidle");
    } finally {
      assert.deepEqual(faults, [], route);
    }
    await page.context().close();
  }
});

// Loads each feed with the real Piral loader, and checks that every pilet has its code, CSS, image and lazy chunks.
import assert from "node:assert/strict";
import { env, open, withBrowser } from "../browser/page";

const shell = env("SHELL_URL");

await withBrowser(async (browser) => {
  for (const query of env("QUERIES").split(" ")) {
    const page = await open(browser, "about:blank", "");
    const strays: string[] = [];
    page.on("request", (request) => {
      if (![shell, env("AGENT_URL")].includes(new URL(request.url()).origin)) strays.push(request.url());
    });
    await page.goto(`${shell}/?${query}`);
    for (const name of env("PILETS").split(" ")) {
      const tile = `[data-pilet="${name}"]`;
      await page
        .locator(`${tile}[data-lazy="one two"]`, { hasText: name.endsWith("v2") ? "hello lobby" : "hello world" })
        .waitFor();
      await page.waitForFunction((selector) => {
        const element = document.querySelector(selector) as HTMLElement;
        return getComputedStyle(element).color === "rgb(0, 128, 0)" && element.querySelector("img")?.naturalWidth === 7;
      }, tile);
    }
    assert.deepEqual(strays, []);
    await page.close();
  }
});

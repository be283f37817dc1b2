// Behind each proxy: pairing by link, events, uploads, icons and further links, with no request outside the agent's path.
import assert from "node:assert/strict";
import { env, open, withBrowser } from "../browser/page.ts";

const sites: { Name: string; URL: string; Link: string }[] = JSON.parse(env("SITES"));

await withBrowser(
  async (browser) => {
    for (const { Name, URL: base, Link } of sites) {
      process.env.AGENT_URL = new URL(base).origin;
      assert.ok(Link.startsWith(`${base}/#/pair/`), Link);
      const page = await open(browser, Link, "");
      const strays: string[] = [];
      page.on("request", (request) => request.url().startsWith(base) || strays.push(request.url()));
      const button = (name: string) => page.getByRole("button", { name, exact: true });
      await page.getByText("No apps yet").waitFor();

      // This tab is opened without the path's last slash, and learns of the install only by an event.
      const watcher = await page.context().newPage();
      await watcher.goto(base);
      await watcher.getByText("No apps yet").waitFor();

      await page.goto(`${base}/#/apps/_/files`);
      await page.locator("input[type=file]").setInputFiles(env("SNAP"));
      await button("Trust and upload").click();
      await button("Install").click();
      await watcher.getByRole("link", { name: "large", exact: true }).waitFor();
      await watcher.waitForFunction(() => document.querySelector<HTMLImageElement>("img.app-icon")?.naturalWidth);
      await watcher.close();

      await page.goto(`${base}/#/content/feeds/default`);
      await page.getByRole("heading", { level: 1, name: "default" }).waitFor();
      await page.locator("input[type=file]").first().setInputFiles(env("PILET"));
      await page.getByRole("link", { name: "@shop/menu" }).waitFor();

      await page.goto(`${base}/#/access`);
      await button("Pair another").click();
      const further = await page.getByRole("textbox", { name: "Pairing link" }).inputValue();
      assert.ok(further.startsWith(`${base}/#/pair/`), further);

      if (Name === "nginx-path") {
        await page.goto(`${base}/#/device/names`);
        await page.getByText("192.0.2.20, by way of 127.0.0.1").waitFor();
      }
      assert.deepEqual(strays, [], Name);
      await page.context().close();
    }
  },
  [`--host-resolver-rules=MAP kiosk.example ${env("DEVICE")}`, "--ignore-certificate-errors"],
);

// The device is called pi, and its network searches shop.example.
import assert from "node:assert/strict";
import { inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(
  async (browser) => {
    const visitor = await open(browser, "http://pi.shop.example:4200/", "");
    await visitor.getByLabel("Pairing code").waitFor();
    await visitor.waitForFunction(() => document.title.startsWith("pi.shop.example · "));
    const refused = await visitor.goto("http://pi.attacker.example:4200/");
    assert.equal(refused?.status(), 421);
    await visitor.getByText("sudo webdm names allow pi.attacker.example").waitFor();
    await inspect(visitor, "unknown-name");

    const page = await open(browser, "/");
    const button = (name: string) => page.getByRole("button", { name, exact: true });
    const dialog = page.getByRole("dialog");
    await page.getByRole("heading", { level: 1, name: "pi", exact: true }).waitFor();
    await page.goto("/#/device");
    await page.getByRole("link", { name: "Names and proxies" }).click();
    await page.getByRole("main").getByText("pi", { exact: true }).first().waitFor();
    await page.waitForFunction(() => document.title === "pi · Names and proxies · webdm");

    await button("Add a name").click();
    await dialog.getByLabel("Name").fill("http://Pi.Attacker.example:4200/");
    await button("Add").click();
    await button("Change the proxy on the way out").click();
    await dialog.getByLabel("Address").fill("me:secret@proxy.example:3128");
    await dialog.getByLabel("Reach these directly").fill(".shop.example 192.168.0.0/16");
    await inspect(page, "proxy-dialog");
    await button("Save").click();
    await page.getByText("http://proxy.example:3128").waitFor();
    await dialog.waitFor({ state: "detached" });
    await inspect(page, "names");
    await visitor.reload();
    await visitor.getByLabel("Pairing code").waitFor();

    await button("Remove pi.attacker.example").click();
    await dialog.getByText("On pi").waitFor();
    await inspect(page, "names-remove");
    await button("Remove").click();
    await button("Remove pi.attacker.example").waitFor({ state: "detached" });
  },
  ["--host-resolver-rules=MAP pi.* 127.0.0.1"],
);

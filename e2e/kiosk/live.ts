// Each view of a feed is loaded by a real consumer, and Piral's client follows a trial, a release and a rollback.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { env, open, withBrowser } from "../browser/page";

const shell = "http://127.0.0.1:4202";

async function admin(method: string, path: string, body?: string | FormData) {
  const answer = await fetch(env("AGENT_URL") + path, { method, body, headers: { Authorization: env("AGENT_TOKEN") } });
  assert.ok(answer.ok, await answer.text());
}

await withBrowser(async (browser) => {
  for (const [consumer, pilet] of Object.entries({
    importmap: "module",
    systemjs: "classic",
    federation: "module",
    discovery: "classic",
  })) {
    // Picard.js takes every pilet for a SystemJS module.
    if (consumer === "discovery") await admin("DELETE", "/api/v2/feeds/default/pilets/module");
    const page = await open(browser, `${shell}/${consumer}`, "");
    await page.getByText(`${pilet} 1.0.0 is here`).waitFor();
    await page.context().close();
  }

  const token = env("READER");
  for (const [feed, query] of Object.entries({
    default: "feed=/api/v1/pilet",
    closed: `token=${token}&feed=${env("AGENT_URL")}/api/v1/pilet/closed?access_token=${token}`,
  })) {
    const screen = async (name: string) => {
      const page = await open(browser, "about:blank", "");
      // The page's own socket, so that the test can wait until it is open.
      await page.addInitScript(
        "WebSocket = new Proxy(WebSocket, { construct: (Socket, args) => (window.socket = new Socket(...args)) })",
      );
      await page.goto(`${shell}/live?screen=${name}&${query}`);
      await page.waitForFunction("window.socket?.readyState === 1");
      await page.getByText("classic 1.0.0 is here").waitFor();
      return page;
    };
    const [hall, till] = [await screen("hall"), await screen("till")];
    const timed = async (what: string, change: Promise<void>, page: typeof hall, version: string) => {
      const began = performance.now();
      await change;
      await page.waitForFunction((text) => document.body.textContent?.includes(text), `classic ${version} is here`);
      console.log(`${feed}: ${what} was on the screen after ${Math.round(performance.now() - began)} ms`);
    };
    const form = new FormData();
    form.set("screens", "hall");
    form.set("file", new Blob([readFileSync(env("SECOND"))]), "pilet.tgz");
    const pilet = `/api/v2/feeds/${feed}/pilets/classic`;
    await timed("a publish", admin("POST", `/api/v1/pilet/${feed}`, form), hall, "2.0.0");
    assert.equal(await till.locator("#classic").innerText(), "classic 1.0.0 is here");
    await timed("a release", admin("PATCH", `${pilet}/versions/2.0.0`, '{"rule": null}'), till, "2.0.0");
    await timed("a rollback", admin("POST", `${pilet}/rollback`), hall, "1.0.0");
    await admin("DELETE", pilet);
    await hall.locator("#classic").waitFor({ state: "detached" });
  }
});

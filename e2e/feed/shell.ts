// Runs a shell from the Kiosk page while a screen has it open, tries a pilet on one screen, and mirrors both.
import assert from "node:assert/strict";
import { env, inspect, open, withBrowser } from "../browser/page";

const shell = "http://127.0.0.1:4202";

await withBrowser(async (browser) => {
  const screen = await open(browser, `${shell}/orders/7?screen=hall`, "");
  const page = await open(browser, "/#/content/kiosk");
  const dialog = page.getByRole("dialog");
  const press = (name: string, within = page.locator("body")) =>
    within.getByRole("button", { name, exact: true }).click();
  const served = async () => (await fetch(shell)).text();

  await page.getByRole("link", { name: /^default/ }).click();
  await page.locator("input[webkitdirectory]").setInputFiles(env("FOLDER"));
  await page.getByText("Published version 2 of the shell. Skipped what is hidden: .env.").waitFor();
  assert.match(await served(), /The second/);
  await press("Open the first", screen.locator("body"));
  await screen.getByText("the first chunk").waitFor();
  await press("Roll back");
  await page.getByText("It is pinned to version 1.2.0").waitFor();
  assert.match(await served(), /Open the first/);
  await inspect(page, "kiosk-shell");

  await page.goto("/#/content/feeds/default/menu");
  await press("Choose screens for 2.0.0");
  await dialog.getByLabel("Screens").fill("Hall, till");
  await press("Save", dialog);
  await page.getByText("for hall, till").waitFor();
  const version = async (to: typeof page) =>
    to.evaluate(async () => (await (await fetch("/api/v1/pilet")).json()).items[0].version);
  assert.equal(await version(screen), "2.0.0");
  assert.equal(await version(page), "1.0.0");
  await inspect(page, "feed-trial");

  await page.request.put("/api/v2/feeds/lobby", { headers: { Authorization: env("AGENT_TOKEN") } });
  await page.goto("/#/content/kiosk");
  await press("Mirror one from the internet");
  await dialog.getByLabel("Upstream").fill(`${env("AGENT_URL")}/api/v1/pilet`);
  await dialog.getByLabel("Shell").fill(`${shell}/gone.html`);
  await press("Save", dialog);
  await page.getByText("Not ready offline").waitFor();
  await inspect(page, "kiosk");
  await page.goto("/#/");
  await page.getByRole("link", { name: /The feed lobby cannot sync/ }).click();
  await page.getByText("the shell: it has not been copied yet").waitFor();
  await inspect(page, "feed-lacks");
  await press("Change");
  await dialog.getByLabel("Shell").fill(shell);
  await press("Save", dialog);
  await page.getByText("Ready offline", { exact: true }).waitFor();
  await page.goto("/#/content/kiosk");
  await page.getByRole("link", { name: "Preview lobby" }).waitFor();
  assert.match(await (await fetch("http://127.0.0.1:4203/js/first.js")).text(), /the first chunk/);

  // Each way of asking the upstream leads to the mirror's own feed.
  await screen.goto("http://127.0.0.1:4203/");
  const reached = await screen.evaluate(
    async (feed) => {
      const request = new XMLHttpRequest();
      request.open("GET", `${feed}/`, false);
      request.send();
      const socket = new WebSocket(`${feed.replace("http", "ws")}?tag=next`);
      await new Promise((resolve) => socket.addEventListener("open", resolve));
      return [
        (await fetch(new Request(feed))).url,
        request.responseURL,
        socket.url,
        (await fetch(`${feed}/default`)).url,
      ];
    },
    `${env("AGENT_URL")}/api/v1/pilet`,
  );
  const own = "://127.0.0.1:4203/api/v1/pilet";
  assert.deepEqual(reached, [
    `http${own}`,
    `http${own}`,
    `ws${own}?tag=next`,
    `${env("AGENT_URL")}/api/v1/pilet/default`,
  ]);
});

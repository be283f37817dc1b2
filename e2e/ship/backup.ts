// The checkup, and a backup that is downloaded and restored.
import assert from "node:assert/strict";
import { env, inspect, open, withBrowser } from "../browser/page.ts";

const tokens = (method: string, body?: object) =>
  fetch(`${env("AGENT_URL")}/api/v2/auth/tokens`, {
    method,
    headers: { Authorization: `Bearer ${env("AGENT_TOKEN")}` },
    body: JSON.stringify(body),
  });

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/device");
  await page.getByRole("link", { name: "Checkup" }).click();
  await page.getByText("To mend it: plug in a cable").waitFor();
  await inspect(page, "checkup");

  await page.goto("/#/device/backup");
  const started = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download without apps" }).click();
  const archive = await (await started).path();
  await inspect(page, "backup");

  assert.equal((await tokens("POST", { name: "after-the-backup", scopes: ["read"] })).status, 201);
  await page.getByRole("link", { name: "Restore from a backup" }).click();
  await page.locator("input[type=file]").setInputFiles(archive);
  await page.getByRole("button", { name: "Restore", exact: true }).click();
  await page.getByText("Restored.", { exact: true }).waitFor();
  const listed = await (await tokens("GET")).text();
  assert.match(listed, /"e2e"/);
  assert.doesNotMatch(listed, /after-the-backup/);
});

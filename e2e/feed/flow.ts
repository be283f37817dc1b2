// Approves the real client's login from a new browser, and then runs a feed from the page: upload, versions, config, keys, mirror.
import assert from "node:assert/strict";
import { env, inspect, open, withBrowser } from "../browser/page";

await withBrowser(async (browser) => {
  const page = await open(browser, env("LOGIN_URL"), "");
  const dialog = page.getByRole("dialog");
  const press = (name: string, within = page.locator("body")) =>
    within.getByRole("button", { name, exact: true }).click();
  const follow = (name: string | RegExp) => page.getByRole("link", { name }).click();
  const menu = async () => {
    const { items } = await (await page.request.get("/api/v1/pilet")).json();
    return items.find(({ name }: { name: string }) => name === "@acme/menu");
  };

  await page.getByLabel("Pairing code").fill(JSON.parse(env("PAIRING")).code);
  await press("Pair");
  await page.getByText("Piral CLI (piral-cli)").waitFor();
  await page.getByText(env("LOGIN_URL").slice(-8)).waitFor();
  await inspect(page, "feed-login");
  await press("Approve");
  await page.getByText("Piral CLI at 127.0.0.1").waitFor();

  await press("New key");
  await dialog.getByLabel("Name").fill("<b>build</b> server");
  await press("Create", dialog);
  assert.match(await dialog.getByLabel("Token", { exact: true }).inputValue(), /^wdm_/);
  await press("Done", dialog);
  await page.getByText("<b>build</b> server").waitFor();

  await follow(/^default/);
  await page.getByRole("link", { name: /^large/ }).waitFor();
  await page.locator("input[type=file]").setInputFiles([env("OLD"), env("NEW")]);
  await follow(/menu 1\.1\.0/);
  await press("Roll back");
  await page.getByText("It is pinned to 1.0.0").waitFor();
  await press("Change the config");
  await dialog.getByLabel("JSON").fill("{colour}");
  await press("Save", dialog);
  await dialog.getByText("This is not JSON").waitFor();
  await dialog.getByLabel("JSON").fill("{“colour”: “green”}");
  await press("Save", dialog);
  await page.getByText('"colour": "green"').waitFor();
  const { version, config } = await menu();
  assert.deepEqual([version, config], ["1.0.0", { colour: "green" }]);
  await inspect(page, "feed-pilet");
  await press("Follow the newest");
  await press("Disable");
  await page.getByText("It is disabled").waitFor();
  assert.equal(await menu(), undefined);
  await press("Enable");
  await press("Delete 1.1.0");
  await press("Delete", dialog);
  await page.getByText("1.1.0", { exact: true }).waitFor({ state: "detached" });

  await page.goto("/#/content/feeds");
  await press("New feed");
  await dialog.getByLabel("Name", { exact: true }).fill("Lobby");
  await press("Create", dialog);
  await page.getByText("No pilets yet").waitFor();
  await press("Set an upstream");
  await dialog.getByLabel("Upstream").fill(`${env("AGENT_URL")}/api/v1/pilet`);
  await press("Save", dialog);
  await page.getByText("Complete copy").nth(1).waitFor();
  await press("Change");
  await dialog.getByLabel("Upstream").fill(`${env("AGENT_URL")}/`);
  await press("Save", dialog);
  await page.getByText("as a captive portal does").waitFor();
  await inspect(page, "feed-mirror");
  await follow("Pilet feeds");
  await page.getByText("Cannot sync").waitFor();
  await inspect(page, "feeds");
  await follow("Home");
  await follow(/The feed lobby cannot sync/);
  await press("Delete");
  await press("Delete", dialog);
  await page.getByRole("heading", { name: "Pilet feeds" }).waitFor();
});

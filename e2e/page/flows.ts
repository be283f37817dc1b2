// The page's flows from first run to revocation. On a desktop, every control is reached and used by keyboard.
import assert from "node:assert/strict";
import type { Locator } from "playwright-core";
import { desktop, dialogSettled, env, inspect, open, phone, withBrowser } from "../browser/page.ts";
import { asLocal } from "./local.ts";

const byKeyboard = env("SIZE") === "desktop";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps", "", byKeyboard ? desktop : phone);
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const link = (name: string) => page.getByRole("main").getByRole("link", { name }).first();
  const dialog = page.getByRole("dialog");
  // inspect covers both sizes and themes, so one of the two runs is enough.
  const look = (name: string) => byKeyboard || inspect(page, name);
  const use = async (control: Locator) => {
    if (!byKeyboard) return control.click();
    await dialogSettled(page);
    await control.and(page.locator(":not(:disabled)")).waitFor();
    for (let presses = 0; !(await control.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 80, `Tab never reaches ${control}`);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press((await control.getAttribute("type")) === "checkbox" ? "Space" : "Enter");
  };
  const goTo = (name: string) => use(page.getByRole("navigation", { name: "Main" }).getByRole("link", { name }));
  const idle = () => page.getByRole("progressbar").waitFor({ state: "detached" });
  const foreign: string[] = [];
  page.on("request", (request) => request.url().startsWith(env("AGENT_URL")) || foreign.push(request.url()));
  assert.equal(await page.evaluate(() => isSecureContext), false);

  // First run. The address that was asked for survives the pairing.
  await page.getByLabel("Pairing code").fill("WRONG-CODE");
  await use(button("Pair"));
  await page.getByRole("alert").getByText("The code is wrong").waitFor();
  await look("pair");
  await page.getByLabel("Pairing code").fill(env("CODE").toLowerCase());
  await page.keyboard.press("Enter");
  await page.getByText('<img src=x onerror="alert(1)">').waitFor();
  await goTo("Home");
  await page.getByText("No apps yet").waitFor();
  await look("home-empty");

  // A second phone, paired by the link of the QR code, sees the first one's install.
  await goTo("Access");
  await use(button("Pair another"));
  const pairingLink = new URL(await dialog.getByRole("textbox", { name: "Pairing link" }).inputValue());
  await look("pair-another");
  await page.keyboard.press("Escape");
  const second = await open(browser, `/${pairingLink.hash}`, "");
  await second.getByText("No apps yet").waitFor();
  await goTo("Apps");
  await page.getByLabel("Search").fill("PIN");
  await button("Install Heartbeat").waitFor({ state: "detached" });
  await use(button("Install Pinboard"));
  await second.locator('a[href="http://webdm.local:8081/"]', { hasText: "Pinboard" }).waitFor();
  await page.waitForURL(/q=PIN/);
  await use(link("Pinboard"));
  await page.getByRole("heading", { name: "Services" }).waitFor();
  await page.goBack();
  assert.equal(await page.getByLabel("Search").inputValue(), "PIN");
  await page.getByLabel("Search").fill("");
  await use(button("Install قائمة الطعام اليومية"));
  await use(button("Install a-name-that-goes-on-and-on-and-on-and-on"));

  // An update that fails undoes itself, and says why.
  await use(link("clock"));
  await use(link("Versions"));
  await use(button("Install: 1.0"));
  await use(button("Hold"));
  await use(dialog.getByRole("button", { name: "Hold" }));
  await page.getByText("Held until you release them").waitFor();
  await idle();
  await look("versions");
  await use(button("Release"));
  await goTo("Apps");
  await button("Update clock").waitFor();
  await look("apps");
  await goTo("Home");
  await page.getByText("1 update").waitFor();
  await look("home");
  await use(button("Update all"));
  await page.getByText("Cannot update clock").waitFor();
  await look("update-all");
  await goTo("Home");
  await use(link("A change to clock failed"));
  await page.getByText("cannot find the time").waitFor();
  await look("job-failed");
  await use(link("Go to clock"));
  await use(button("Stop tick"));
  await use(button("Start tick"));
  await button("Stop tick").waitFor();
  assert.equal(await page.getByRole("link", { name: /Settings|Permissions/ }).count(), 0);
  await use(link("Logs"));
  await page.getByRole("region", { name: "Log" }).getByText("tick").waitFor();
  await look("logs");
  await page.goBack();
  await use(button("Remove"));
  await use(dialog.getByRole("checkbox"));
  await look("remove");
  await use(dialog.getByRole("button", { name: "Remove" }));
  await button("Install").waitFor();

  // An upload shows how far it is, and can be cancelled.
  await goTo("Apps");
  await use(link("Activity"));
  await page.getByText("Remove clock and its data").waitFor();
  await look("activity");
  await page.goBack();
  await use(link("Snap files"));
  const network = await page.context().newCDPSession(page);
  const throttle = (uploadThroughput: number) =>
    network.send("Network.emulateNetworkConditions", {
      offline: false,
      latency: 0,
      downloadThroughput: -1,
      uploadThroughput,
    });
  await throttle(20_000);
  await page.locator("input[type=file]").setInputFiles(env("UPLOAD"));
  await use(button("Trust and upload"));
  await page.getByText(/of 2.1 MB · .*B\/s · .* left/).waitFor();
  await look("upload");
  await use(button("Cancel the upload"));
  await page.getByText("The upload was cancelled").waitFor();
  await use(button("Dismiss"));
  await throttle(-1);
  assert.equal(await page.getByText("large_1.0.snap").count(), 0);
  await use(button("Delete markup_1.0.snap"));
  await use(dialog.getByRole("button", { name: "Delete" }));
  await button("Delete markup_1.0.snap").waitFor({ state: "detached" });

  // The graphs are sampled only while they are in view.
  await goTo("Device");
  await page.getByText(/^\d+%$/).waitFor();
  await page.getByText("It checks no signatures").waitFor();
  await look("device");

  await use(link("Update window"));
  await use(button("Set one"));
  await dialog.getByLabel("Days and hours").fill("someday");
  await use(button("Save"));
  await dialog.getByText("is not a day of the week").waitFor();
  await dialog.getByLabel("Days and hours").fill("Sunday 2am to 2:01am");
  await look("window-dialog");
  await use(button("Save"));
  await page.getByText("sun 02:00-02:01").waitFor();
  await use(button("Change: Pinboard"));
  await dialog.getByLabel("When it has one").selectOption("Tell me");
  await use(button("Save"));
  await page.getByRole("main").getByText("Tell me", { exact: true }).waitFor();
  await look("window");
  await goTo("Device");
  await use(link("Notifications"));
  await page.getByText("A new admin was paired").first().waitFor();
  await use(button("Change where messages go"));
  await dialog.getByLabel("Address").fill("http://127.0.0.1:9/hooks/secret");
  await use(button("Save"));
  await use(button("Send a test"));
  await page.getByText("connection refused").first().waitFor();
  await look("notifications");
  await goTo("Device");
  await use(link("Disk space"));
  await use(button("Turn on"));
  await use(button("Turn off"));
  await button("Turn on").waitFor();
  await look("disk");

  await goTo("Access");
  await page.getByRole("heading", { name: "Browsers" }).waitFor();
  let samples = 0;
  page.on("request", (request) => request.url().endsWith("/usage") && samples++);

  await use(button("New token"));
  await dialog.getByLabel("Name").fill("build server");
  await use(dialog.getByLabel("Publish pilets"));
  await look("new-token");
  await use(button("Create"));
  assert.match(await dialog.getByRole("textbox", { name: "Token" }).inputValue(), /^wdm_/);
  await use(button("Done"));
  await use(button("New account"));
  await dialog.getByLabel("Name").fill("visitor");
  await dialog.getByLabel("Password").fill("only looking");
  await use(dialog.getByLabel("See apps"));
  await use(button("Add"));
  await button("Remove visitor").waitFor();
  await look("access");
  await use(page.getByRole("button", { name: /^Revoke Chrome/ }));
  await use(dialog.getByRole("button", { name: "Revoke" }));
  await second.getByText("access was revoked").waitFor();
  if (!byKeyboard) await inspect(second, "revoked");
  await use(link("Audit trail"));
  await page.getByText("added the account visitor").waitFor();
  await look("audit");
  assert.equal(samples, 0);

  // Someone who may only look is offered no change.
  await second.getByRole("button", { name: "Log in with an account" }).click();
  await second.getByLabel("Account").fill("Visitor");
  await second.getByLabel("Password").fill("only looking");
  await second.keyboard.press("Enter");
  await second.getByRole("link", { name: "Apps" }).click();
  await second.getByRole("link", { name: "Open Pinboard" }).waitFor();
  assert.equal(await second.getByRole("button").count(), 0);

  await page.goto("/#/nowhere");
  await page.getByText("There is no such view").waitFor();
  await look("missing");
  await goTo("Access");
  await use(button("Sign out"));
  await use(dialog.getByRole("button", { name: "Sign out" }));
  await page.getByLabel("Pairing code").waitFor();
  assert.deepEqual(foreign, []);
}, asLocal);

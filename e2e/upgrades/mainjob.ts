// With no internet, the owner installs a snap with its provider, and upgrades it to a version that answers 500.
import assert from "node:assert/strict";
import { dialogSettled, env, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps");
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const confirm = async (name: string) => {
    await page.getByRole("dialog").getByRole("button", { name, exact: true }).click();
    await dialogSettled(page);
  };
  const upload = async (files: string) => {
    await page.goto("/#/apps");
    await page.locator("input[type=file]").setInputFiles(files.split(","));
    await button("Trust and upload").click();
    await page
      .getByText(/^Uploaded /)
      .first()
      .waitFor();
    await page.goto("/#/apps/kiosk");
  };
  const visit = async (text: string) => {
    const opened = page.context().waitForEvent("page");
    await page.getByRole("link", { name: "Open", exact: true }).click();
    const app = await opened;
    await app.getByText(text).waitFor();
    assert.equal(app.url(), `http://127.0.0.1:${env("PORT")}/`);
    await app.close();
  };
  const idle = () => page.getByRole("progressbar").waitFor({ state: "detached" });

  await upload(env("FIRST"));
  await button("Install").click();
  await page.getByText("Its services are in good order").waitFor();
  await idle();
  await visit("version=1.0 data=first common=first");

  await upload(env("BROKEN"));
  await button("Update to 2.0").click();
  await page.getByText(/Waiting: port \d+ answers 500/).waitFor();
  await button("Keep").waitFor();
  await inspect(page, "upgrade-judging");
  await page
    .getByText(/Kiosk 2.0 was undone, because port \d+ answers 500.*is back with its data and works/i)
    .waitFor();
  await visit("version=1.0 data=first common=first");
  await inspect(page, "upgrade-undone");
  await page.getByRole("link", { name: "See what happened" }).click();
  await page.getByRole("link", { name: "See its snapshots" }).click();
  await page.getByText("What version 2.0 had written").waitFor();

  await upload(env("MENDED"));
  await button("Update to 2.1").click();
  await page.getByText("On probation").waitFor();
  await inspect(page, "upgrade-probation");
  await button("Keep").click();
  await confirm("Keep");
  await page.getByText("On probation").waitFor({ state: "detached" });

  await button("Set checks").click();
  await page.getByLabel("Health URL").fill("/missing");
  await inspect(page, "upgrade-checks");
  await confirm("Save");
  await page.goto("/#/");
  await page.getByText(/Its health URL \/missing answers 404/).waitFor();
  await inspect(page, "upgrade-home");

  await page.goto("/#/apps/frame");
  await button("Remove").click();
  await page.getByText("It is used by kiosk").waitFor();
  await confirm("Cancel");
  await page.goto("/#/apps/kiosk");
  await button("Remove").click();
  await confirm("Remove");
  await button("Install").waitFor();
  await page.goto("/#/apps/_/snapshots");
  await page.getByText("kiosk (removed)").first().waitFor();
  await inspect(page, "upgrade-saved-data");
  await page
    .getByRole("button", { name: /^Restore snapshot/ })
    .first()
    .click();
  await confirm("Restore");
  await page.goto("/#/apps/kiosk");
  await visit("version=2.1 data=first common=first");
  await page.goto("/#/apps/_/files");
  await page.getByText(/2\.1 · .* · installed/).waitFor();
  await inspect(page, "upgrade-files");
});

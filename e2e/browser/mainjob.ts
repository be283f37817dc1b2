// The main job, as its owner does it on a phone. Without FIRST, the example is in the catalogue already.
import assert from "node:assert/strict";
import { env, inspect, open, withBrowser } from "./page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, `/#/pair/${env("CODE")}`, "");
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const upload = async (files: string) => {
    await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Apps" }).click();
    await page.locator("input[type=file]").setInputFiles(files.split(","));
    await button("Trust and upload").click();
    await page.getByRole("heading", { name: "Hello Web" }).waitFor();
  };
  const visit = async (version: string) => {
    await page.getByText(`${version} · webdm`).waitFor();
    await page.getByRole("progressbar").waitFor({ state: "detached" });
    const opened = page.context().waitForEvent("page");
    await page.getByRole("link", { name: "Open", exact: true }).click();
    const app = await opened;
    await app.getByText(`version ${version}`).waitFor();
    assert.equal(app.url(), "http://127.0.0.1:8080/");
    const visits = Number(await app.locator("#visits").innerText());
    await app.close();
    return visits;
  };

  if (process.env.FIRST) {
    await upload(env("FIRST"));
    await button("Install").click();
  } else {
    await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Apps" }).click();
    await page.getByRole("link", { name: "Hello Web" }).click();
    await page.getByRole("link", { name: "Versions" }).click();
    await button("Install: 1.0").click();
    await page.goBack();
  }
  const before = await visit("1.0");

  if (process.env.SECOND) await upload(env("SECOND"));
  await button("Update to 2.0").click();
  assert.equal(await visit("2.0"), before + 1, "the data came along");
  await inspect(page, `app-${env("NAME")}`);

  await button("Remove").click();
  await page.getByRole("dialog").getByRole("button", { name: "Remove" }).click();
  await button("Install").waitFor();
  await assert.rejects(fetch("http://127.0.0.1:8080/"));
});

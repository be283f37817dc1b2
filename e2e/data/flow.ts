// Queries, edits and opens a catalogue from the page, and then reads it as a kiosk on another origin.
import assert from "node:assert/strict";
import { text as readText } from "node:stream/consumers";
import { dialogSettled, env, inspect, open, withBrowser } from "../browser/page";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/content/data");
  const dialog = page.getByRole("dialog");
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const run = async (query: string) => {
    await dialogSettled(page);
    await page.getByLabel("Query").fill(query);
    await button("Run").click();
  };
  await page.getByRole("heading", { name: "24 documents" }).waitFor();
  await page.getByRole("link", { name: "Next" }).click();
  await button("local:film-000010").waitFor();

  await run("sort=colour");
  await page.getByRole("alert").getByText('no field "colour"').waitFor();
  await run("withType=movie&sort=-releasedAt&include=assets&count=type&perPage=3");
  await page.getByRole("heading", { name: "Linked assets: 3" }).waitFor();
  await page.getByText("movie: 6").waitFor();
  await inspect(page, "data");

  await run("q=welcome");
  await page.getByText("Nothing matches").waitFor();
  await button("Add").click();
  await dialog
    .getByLabel("JSON")
    .fill('{"name": "intro", "title": "<b>Welcome</b>", "custom": {"id": 12345678901234567891}}');
  await button("Store").click();
  await page.getByRole("cell", { name: "<b>Welcome</b>" }).waitFor();
  await button("local:intro").click();
  const text = await dialog.getByLabel("JSON").inputValue();
  assert.match(text, /12345678901234567891/);
  await dialog.getByLabel("JSON").fill(text.replace('"title"', '"titel"'));
  await button("Save").click();
  await dialog.getByText("no such field").waitFor();
  await inspect(page, "data-edit");
  await dialog.getByLabel("JSON").fill(text.replace("Welcome", "Welcome back"));
  await button("Save").click();
  await page.getByRole("cell", { name: "Welcome back" }).waitFor();
  await button("local:intro").click();
  await button("Delete").click();
  await dialog.getByText("cannot be brought back").waitFor();
  await button("Delete").click();
  await page.getByText("Nothing matches").waitFor();

  const choose = (name: string, text: string) =>
    page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/csv", buffer: Buffer.from(text, "latin1") });
  await run("owner=local&q=crème");
  await page.getByText("Nothing matches").waitFor();
  await choose("bad.csv", "name;duration\r\na;1\r\nb;long\r\n");
  await page.getByText("row 3, column B").waitFor();
  const rows = Array.from({ length: 150 }, (_, i) => `dish-${i};=Crème ${i}\r\n`);
  await choose("dishes.csv", `Dishes\r\nName;Title\r\n${rows.join("")}`);
  await dialog.getByText("Windows-1252").waitFor();
  await inspect(page, "data-import");
  await dialog.getByRole("button", { name: "Import" }).click();
  await page.getByRole("heading", { name: "150 documents" }).waitFor();
  const downloading = page.waitForEvent("download");
  await button("Export CSV").click();
  const exported = await readText(await (await downloading).createReadStream());
  assert.equal(exported.match(/^local,dish-\d+,'=Crème \d+,/gm)?.length, 150);

  await run("http://webdm.local:4200/data/devices?withSelf=true");
  await button("root:self").click();
  await dialog.getByText('"architecture"').waitFor();
  await button("Done").click();

  await button("Add a tenant").click();
  await dialog.getByLabel("Name").fill("Shop");
  await dialog.getByRole("button", { name: "Add" }).click();
  await button("Remove shop").waitFor();

  const kiosk = await open(browser, env("KIOSK_URL"), "");
  const read = () =>
    kiosk.evaluate(
      async (url) => {
        const response = await fetch(url, { headers: { "Content-Type": "application/vnd.piksel+json" } });
        return [response.status, (await response.json()).meta?.totalCount, response.headers.has("ETag")];
      },
      `${env("AGENT_URL")}/data/contents?owner=local&count=true`,
    );
  assert.deepEqual(await read(), [401, undefined, false]);
  await button("Open to kiosks: local").click();
  await dialog.getByRole("button", { name: "Open" }).click();
  await page.getByText("Open to anyone").scrollIntoViewIfNeeded();
  await inspect(page, "data-tenants");
  assert.deepEqual(await read(), [200, 174, true]);
  await button("Close local").click();
  await button("Open to kiosks: local").waitFor();
  assert.deepEqual(await read(), [401, undefined, false]);
});

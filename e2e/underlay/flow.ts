// Makes a package from the page, uploads into it, replaces, downloads and deletes.
import assert from "node:assert/strict";
import { inspect, open, withBrowser } from "../browser/page";
import { download } from "./download";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/content/files");
  const dialog = page.getByRole("dialog");
  const choose = async (button: string, files: Record<string, string>) => {
    const chooser = page.waitForEvent("filechooser");
    await page.getByRole("button", { name: button }).click();
    const chosen = Object.entries(files).map(([name, text]) => ({
      name,
      mimeType: "text/html",
      buffer: Buffer.from(text),
    }));
    await (await chooser).setFiles(chosen);
  };
  await page.getByText("Nothing is here yet").waitFor();

  await page.getByRole("button", { name: "New package" }).click();
  await dialog.getByLabel("Name").fill("a/b");
  await dialog.getByRole("button", { name: "Create" }).click();
  await dialog.getByText("cannot hold a slash").waitFor();
  await dialog.getByLabel("Name").fill(" <i>Menus #1? ");
  await dialog.getByRole("button", { name: "Create" }).click();
  await page.getByRole("heading", { name: "<i>Menus #1?" }).waitFor();

  const script = "<h1>Lunch</h1><script>document.title = localStorage.getItem('webdm.token')</script>";
  await choose("Upload files", { "café 100%.html": "old", "drinks.html": "tea" });
  await page.getByRole("link", { name: /^drinks.html/ }).waitFor();
  await choose("Upload files", { "café 100%.html": script });
  await dialog.getByRole("button", { name: "Replace" }).click();
  await page.getByText(`${script.length} B`).waitFor();
  await choose("Add RDF assertions", { "bad.nq": "\n<a:s> ." });
  await page.getByText("line 2").waitFor();
  await choose("Add RDF assertions", { "chef.jsonld": '{"a:name": "Jane"}' });
  await page.getByRole("link", { name: /^chef/ }).waitFor();
  await inspect(page, "files");

  await page.getByRole("link", { name: /^chef/ }).click();
  assert.deepEqual(await download(page, "Download N-Quads"), ["chef.nq", '_:c14n0 <a:name> "Jane" .\n']);
  assert.match((await download(page, "Download JSON-LD")).join(), /^chef.jsonld,.*"@value":"Jane"/);
  await page.goBack();

  await page.getByRole("link", { name: /^café/ }).click();
  assert.deepEqual(await download(page, "Download"), ["café 100%.html", script]);
  await inspect(page, "file");
  const opened = page.context().waitForEvent("page");
  await page.getByRole("link", { name: "Open" }).click();
  const file = await opened;
  await file.getByRole("heading", { name: "Lunch" }).waitFor();
  assert.equal(await file.title(), "", "an uploaded page ran its script");
  await file.close();

  await page.getByRole("link", { name: "<i>Menus #1?" }).click();
  await page.getByRole("link", { name: /^drinks.html/ }).waitFor();
  await page.getByRole("button", { name: "Delete" }).click();
  await dialog.getByText("everything in it").waitFor();
  await dialog.getByRole("button", { name: "Delete" }).click();
  await page.getByText("Nothing is here yet").waitFor();
});

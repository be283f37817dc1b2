// With underlay.public off, a download has to carry the token.
import assert from "node:assert/strict";
import { open, withBrowser } from "../browser/page";
import { download } from "./download";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/content/files/secret.txt");
  assert.deepEqual(await download(page, "Download"), ["secret.txt", "for the staff"]);
  assert.equal(await page.getByRole("link", { name: "Open" }).count(), 0);
});

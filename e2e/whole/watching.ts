// Leaves the home page open, with its graphs running, until it is stopped.
import { open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/");
  await page
    .getByText(/^\d+%$/)
    .first()
    .waitFor();
  console.log("watching");
  await page.waitForEvent("close", { timeout: 0 });
});

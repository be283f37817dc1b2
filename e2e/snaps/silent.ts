// With the store silent, the page says so and shows what the device has.
import { inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps?q=offline");
  await page.getByRole("link", { name: "offline" }).waitFor();
  await page.getByText("The Snap Store does not answer").waitFor();
  await inspect(page, "store-silent");
});

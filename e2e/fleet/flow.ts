import { inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/");
  await page.getByRole("link", { name: "This device cannot follow its fleet's plan" }).click();
  await page.getByText("Cannot follow the plan").waitFor();
  await inspect(page, "fleet");
  await page.getByRole("link", { name: "hello" }).click();
  await page.getByText("The fleet manages this snap").waitFor();
  await inspect(page, "app-managed");
});

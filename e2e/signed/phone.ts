// The files are taken as signed, so nobody is asked to trust them.
import { env, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps/_/files");
  await page.setInputFiles("input[type=file]", [env("SNAP"), env("ASSERTIONS")]);
  await page.getByRole("button", { name: "Install", exact: true }).click();
  await page.getByRole("progressbar").waitFor();
});

import { desktop, env, open, phone, withBrowser } from "../browser/page.ts";
import { asLocal } from "./local.ts";

await withBrowser(async (browser) => {
  for (const [name, path, viewport, colorScheme, shown] of [
    ["home", "/", phone, "light", /^\d+%$/],
    ["app", "/#/apps/hello-web", phone, "dark", "Web page"],
    ["apps", "/#/apps", desktop, "light", /^Open$/],
  ] as const) {
    const page = await open(browser, path, undefined, viewport);
    await page.emulateMedia({ colorScheme });
    await page.getByText(shown).first().waitFor();
    await page.waitForFunction(() => [...document.images].every((image) => image.complete));
    await page.screenshot({ path: `${env("SCREENSHOTS")}/readme/${name}.png` });
  }
}, asLocal);

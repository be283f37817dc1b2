// The owner of a card that was moved to a replacement board takes the old identity back.
import { env, inspect, open, withBrowser } from "../browser/page.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/");
  const moved = page.getByRole("link", { name: "This card came from another board" });
  await moved.waitFor();
  await page.screenshot({ path: `${env("SCREENSHOTS")}/access-moved.png` });
  await moved.click();
  await page.getByRole("heading", { name: `Formerly ${env("FORMER_ID")}` }).waitFor();
  await inspect(page, "access-identity");
  await page.getByRole("button", { name: "Take back" }).click();
  await page.getByRole("button", { name: "Take it back" }).click();
  await page.getByText(env("FORMER_ID"), { exact: true }).waitFor();

  await page.goto("/#/access/audit");
  await page.getByText("wrote content").waitFor();
  await page.getByRole("button", { name: "Changes" }).click();
  await page.getByText("wrote content").waitFor({ state: "detached" });
  await page.getByText("took back the identity").waitFor();
  await inspect(page, "access-audit");

  const stranger = await open(browser, "/", "");
  await stranger.getByText("webdm-recovery.txt").waitFor();
  await stranger.screenshot({ path: `${env("SCREENSHOTS")}/access-pair.png` });
});

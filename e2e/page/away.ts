// The test stops the agent, and later changes things while the phone sleeps. Each printed line is its cue.
import { once } from "node:events";
import { inspect, open, withBrowser } from "../browser/page.ts";
import { asLocal } from "./local.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/");
  const setHidden = (value: boolean) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  await page.getByText("No apps yet").waitFor();
  console.log("watching");
  await page.getByText("Reconnecting").waitFor();
  await inspect(page, "away");
  console.log("reconnecting");
  await page.getByRole("link", { name: "first", exact: true }).waitFor();
  await page.getByText("Reconnecting").waitFor({ state: "detached" });

  await setHidden(true);
  const woken = once(process, "SIGUSR2");
  console.log("asleep");
  await woken;
  await setHidden(false);
  await page.getByRole("link", { name: "second", exact: true }).waitFor();
}, asLocal);
console.log("caught up");

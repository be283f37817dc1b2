// The first load is small, the rest arrives when it is needed, and an open page gets over parts that it cannot have.
import assert from "node:assert/strict";
import { open, withBrowser } from "../browser/page.ts";
import { asLocal } from "./local.ts";

await withBrowser(async (browser) => {
  const page = await open(browser, "/");
  const heading = (name: string) => page.getByRole("heading", { level: 1, name, exact: true });
  const destination = (name: string) => page.getByRole("navigation", { name: "Main" }).getByRole("link", { name });
  await page.getByText("No apps yet").waitFor();
  const bytes = await page.evaluate(() =>
    (performance.getEntries() as PerformanceResourceTiming[])
      .filter(({ name }) => !name.includes("/api/"))
      .reduce((sum, { transferSize }) => sum + (transferSize ?? 0), 0),
  );
  console.log(`Home loads ${bytes} bytes`);
  assert.ok(bytes > 10_000 && bytes < 50_000, `Home loads ${bytes} bytes`);

  // An upgraded agent has other parts than those that the open page asks for.
  await page.route("**/assets/part-*", (route) => route.fulfill({ status: 404 }), { times: 1 });
  const reloaded = page.waitForEvent("load");
  await destination("Apps").click();
  await reloaded;
  await heading("Apps").waitFor();

  // While the device is out of reach, a reload would leave only the browser's error page.
  await page.evaluate(() => sessionStorage.clear());
  await page.context().setOffline(true);
  await destination("Access").click();
  await heading("Not loaded").waitFor();
  await page.context().setOffline(false);
  await heading("Access").waitFor();
}, asLocal);

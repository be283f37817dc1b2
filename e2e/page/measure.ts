// Prints the bytes of a first load, and the time that the slowest key of a search takes among 500 snaps.
import { open, withBrowser } from "../browser/page.ts";
import { asLocal } from "./local.ts";

await withBrowser(async (browser) => {
  const first = await open(browser, "/", "");
  await first.getByLabel("Pairing code").waitFor();
  const bytes = await first.evaluate(() =>
    performance.getEntries().reduce((sum, entry) => sum + ((entry as PerformanceResourceTiming).transferSize ?? 0), 0),
  );

  const page = await open(browser, "/#/apps");
  await page.getByRole("button", { name: "Show all 500" }).waitFor();
  const milliseconds = await page.getByLabel("Search").evaluate(async (input: HTMLInputElement) => {
    const times = new Map(
      ["a", "app-1", "app-12", "app-1 ", "number 7", "nothing", ""].map((text) => [text, [] as number[]]),
    );
    for (let round = 0; round < 9; round++) {
      for (const [text, taken] of times) {
        await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
        const began = performance.now();
        input.value = text;
        input.dispatchEvent(new Event("input"));
        await Promise.resolve(); // Preact draws in a microtask.
        document.body.getBoundingClientRect();
        taken.push(performance.now() - began);
        if ((text === "nothing") === !!document.querySelector(".app-list"))
          throw new Error(`"${text}" was not drawn in the time measured`);
      }
    }
    return Math.max(...[...times.values()].map((taken) => taken.sort((a, b) => a - b)[4]));
  });
  console.log(JSON.stringify({ bytes, milliseconds }));
}, asLocal);

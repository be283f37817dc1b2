// Opens each URL of standard input with an empty cache, and prints the milliseconds until the last pilet has rendered.
import { createInterface } from "node:readline";
import { env, withBrowser } from "../browser/page";

await withBrowser(async (browser) => {
  for await (const url of createInterface({ input: process.stdin })) {
    const context = await browser.newContext();
    await context.addInitScript(`window.finished = new Promise((finish) => {
      window.rendered = (name) => {
        document.body.append(Object.assign(document.createElement("p"), { textContent: name }));
        if (document.querySelectorAll("p").length === ${env("PILETS")}) finish(performance.now());
      };
    })`);
    const page = await context.newPage();
    await page.goto(url);
    console.log(await page.evaluate("finished"));
    await context.close();
  }
});

// Opens the agent's page in real Chromium, and holds every flow to the same bar:
// no console error, no axe-core violation, no sideways scrolling, no small touch target.
import assert from "node:assert/strict";
import axe from "axe-core";
import { type Browser, chromium, type Page } from "playwright-core";

export const phone = { width: 390, height: 844 };
export const desktop = { width: 1280, height: 800 };
const narrowest = { width: 320, height: 640 };

const problems: string[] = [];

export function env(name: string): string {
  const value = process.env[name];
  assert.ok(value, `${name} is not set`);
  return value;
}

/** Runs a flow, and on failure saves a screenshot of each open page. */
export async function withBrowser(flow: (browser: Browser) => Promise<void>, args: string[] = []) {
  const browser = await chromium.launch({ executablePath: env("CHROMIUM"), args: ["--disable-gpu", ...args] });
  try {
    await flow(browser);
    assert.deepEqual(problems, []);
  } catch (error) {
    for (const [index, page] of browser
      .contexts()
      .flatMap((context) => context.pages())
      .entries()) {
      await page.screenshot({ path: `${env("SCREENSHOTS")}/failure-${index}.png` });
      console.error(`${page.url()} shows:\n${await page.locator("body").innerText()}`, problems);
    }
    throw error;
  } finally {
    await browser.close();
  }
}

/** Opens a path or URL in a browser of its own, signed in with token unless that is empty. */
export async function open(browser: Browser, path: string, token = process.env.AGENT_TOKEN, viewport = phone) {
  const origin = env("AGENT_URL");
  const localStorage = token ? [{ name: "webdm.token", value: token }] : [];
  const context = await browser.newContext({
    viewport,
    baseURL: origin,
    reducedMotion: "reduce",
    storageState: { cookies: [], origins: [{ origin, localStorage }] },
  });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    // Chromium itself logs each refused request, which flows provoke on purpose.
    if (message.type() === "error" && !message.text().startsWith("Failed to load resource")) {
      problems.push(message.text());
    }
  });
  await page.goto(path);
  return page;
}

/**
 * Waits for the answer to a submitted dialog. A live event can show the outcome behind it first,
 * and keys sent to that inert page are lost. A click waits by itself.
 */
export async function dialogSettled(page: Page) {
  await page.locator("dialog [type=submit][aria-busy=true]").waitFor({ state: "detached" });
}

/** Checks the current view at each size and theme, and saves it as NAME-SIZE-THEME.png. */
export async function inspect(page: Page, name: string) {
  const original = page.viewportSize() ?? phone;
  await page.evaluate(`if (!window.axe) { ${axe.source} }`);
  for (const [size, viewport, colorScheme] of [
    ["phone", phone, "light"],
    ["desktop", desktop, "dark"],
  ] as const) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: `${env("SCREENSHOTS")}/${name}-${size}-${colorScheme}.png` });
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ resultTypes: ['violations'] })");
    const found = violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.html).join(" ")}`);
    assert.deepEqual(found, [], `${name} on a ${size}, ${colorScheme}`);
  }
  await page.setViewportSize(narrowest);
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  assert.ok(width <= narrowest.width, `${name} scrolls sideways: ${width} px`);
  // A link within a sentence is exempt, and a check box is touched by its label.
  const small = await page.evaluate(() =>
    [...document.querySelectorAll("a:not(p a), button, select, input:not([type=checkbox]), label.check")]
      .filter((element) => element.checkVisibility({ contentVisibilityAuto: true }))
      .filter(
        (element) => Math.min(element.getBoundingClientRect().width, element.getBoundingClientRect().height) < 43.5,
      )
      .map((element) => element.outerHTML),
  );
  assert.deepEqual(small, [], `${name} has touch targets under 44 px`);
  await page.setViewportSize(original);
  await page.emulateMedia({ colorScheme: "light" });
}

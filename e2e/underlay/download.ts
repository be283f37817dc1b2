import { readFile } from "node:fs/promises";
import type { Page } from "playwright-core";

/** Presses a button, and gives the name and the text of the file that the browser saves. */
export async function download(page: Page, button: string): Promise<[string, string]> {
  const saved = page.waitForEvent("download");
  await page.getByRole("button", { name: button, exact: true }).click();
  return [(await saved).suggestedFilename(), await readFile(await (await saved).path(), "utf8")];
}

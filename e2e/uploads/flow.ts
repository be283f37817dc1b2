// One upload meets lost Wi-Fi, a locked screen, a reload and a restart of the agent. The phone's link is a relay in here.
import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { setTimeout } from "node:timers/promises";
import { env, inspect, open, withBrowser } from "../browser/page.ts";

const phoneEnds = new Set<net.Socket>();
/** For each upload, the bytes that the agent had at its last stall. */
const arrived = new Map<string, number>();
let down = false;
let stall = { at: Number.POSITIVE_INFINITY, reached: () => {} };

async function awaitArrival(id: string, bytes: number) {
  while (fs.statSync(`${env("PARTS")}/${id}`).size < bytes) await setTimeout(20);
  arrived.set(id, bytes);
}

const relay = net.createServer((phone) => {
  if (down) return phone.destroy();
  const agent = net.connect(4200, "127.0.0.1");
  let piece: { id: string; position: number } | undefined;
  let dead = false;
  phoneEnds.add(phone);
  agent.pipe(phone);
  phone.on("data", (bytes) => {
    const head = /^([A-Z]+) \S*\/(\S*) HTTP\/1.1\r\n.*?\r\n\r\n/s.exec(bytes.toString("latin1", 0, 4096));
    if (head) {
      const offset = Number(/Upload-Offset: (\d+)/i.exec(head[0])?.[1]);
      piece = head[1] === "PATCH" ? { id: head[2], position: offset - head[0].length } : undefined;
      // No byte gets through twice, so a page that went back would never finish. Chromium does try that by itself.
      if (offset < (arrived.get(head[2]) ?? 0)) return phone.destroy();
    }
    agent.write(bytes);
    if (!piece) return;
    piece.position += bytes.length;
    if (piece.position < stall.at) return;
    dead = true;
    phone.pause();
    agent.unpipe(phone);
    awaitArrival(piece.id, piece.position).then(stall.reached);
    stall.at = Number.POSITIVE_INFINITY;
  });
  // The agent hears nothing of the end of a connection that has gone dead.
  phone.on("close", () => dead || agent.destroy());
  agent.on("error", () => phone.destroy());
  phone.on("error", () => {});
});
await once(relay.listen(4300, "127.0.0.1"), "listening");

/** Resolves once the agent has that many megabytes of a file, and their connection has gone dead. */
function stallAt(megabytes: number) {
  return new Promise<void>((reached) => {
    stall = { at: megabytes * 1e6, reached };
  });
}

function setDown(value: boolean) {
  down = value;
  if (down) for (const socket of phoneEnds) socket.destroy();
}

await withBrowser(async (browser) => {
  const page = await open(browser, "/#/apps/_/files");
  const send = async (file: string) => {
    await page.setInputFiles("input[type=file]", file);
    await page.getByRole("button", { name: "Trust and upload" }).click();
  };
  const interrupted = page.getByText("Upload the same file again");

  // Last week's build has this week's name and size, and none of it may end up in this week's.
  const lastWeeks = fs.readFileSync(env("SNAP"));
  lastWeeks[500_000] ^= 1;
  fs.writeFileSync(env("OLD_SNAP"), lastWeeks);
  let stalled = stallAt(1);
  await send(env("OLD_SNAP"));
  await stalled;
  await page.reload();
  await interrupted.waitFor();

  stalled = stallAt(4);
  await send(env("SNAP"));
  await stalled;
  await page.getByText(/ of 21 MB · .*B\/s · .* left/).waitFor();
  setDown(true);
  await page.getByText("Waiting for the device").waitFor();
  await inspect(page, "upload-waiting");
  stalled = stallAt(8);
  setDown(false);
  await stalled;

  const lifecycle = await page.context().newCDPSession(page);
  await lifecycle.send("Page.setWebLifecycleState", { state: "frozen" });
  setDown(true);
  stalled = stallAt(12);
  setDown(false);
  await lifecycle.send("Page.setWebLifecycleState", { state: "active" });
  await stalled;

  await page.reload();
  await interrupted.waitFor();
  await inspect(page, "upload-interrupted");
  stalled = stallAt(18);
  await send(env("SNAP"));
  await stalled;

  const restarted = once(process, "SIGUSR2");
  console.log("restart now");
  await restarted;
  setDown(true);
  setDown(false);
  await page.getByRole("button", { name: "Install", exact: true }).waitFor();
  assert.equal(arrived.size, 2, "last week's build is one upload, and this week's another");

  await page.goto("/#/content/files");
  await page.getByRole("heading", { level: 1, name: "Files" }).waitFor();
  stalled = stallAt(1);
  await page.locator("input[type=file]").first().setInputFiles(env("SNAP"));
  await stalled;
  setDown(true);
  setDown(false);
  await page.getByRole("link", { name: "large_1.0.snap" }).waitFor();
  assert.ok(fs.readFileSync(env("SNAP")).equals(await (await page.request.get("/underlay/large_1.0.snap")).body()));
});
console.log("all arrived");
process.exit();

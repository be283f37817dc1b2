// Serves a folder on port 3000 with dat 13's own hyperdrive, from memory.
// "dat share" takes minutes to import thousands of files. Usage: node author.mjs FOLDER
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { promisify } from "node:util";

const fromDat = createRequire(import.meta.resolve("dat-node"));
const archive = fromDat("hyperdrive")(fromDat("random-access-memory"));
await once(archive, "ready");

const folder = process.argv[2];
for (const name of readdirSync(folder, { recursive: true })) {
  const path = join(folder, name);
  if (statSync(path).isFile()) await promisify(archive.writeFile).call(archive, `/${name}`, readFileSync(path));
}

const server = createServer((socket) => pipeline(socket, archive.replicate({ live: true }), socket, () => {}));
server.listen(3000, () => console.log(`dat://${archive.key.toString("hex")}`));

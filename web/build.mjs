// Builds src/ into dist/. With --check it only fails if dist/ is stale.
import fs from "node:fs";
import path from "node:path";
import { buildSync } from "esbuild";

const { outputFiles } = buildSync({
  entryPoints: { app: "src/main.tsx" },
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: ["es2020", "chrome90", "safari15.4", "firefox98"],
  write: false,
});
const read = (dir) => fs.readdirSync(dir).map((name) => [name, fs.readFileSync(path.join(dir, name))]);
const built = new Map([...read("src/static"), ...outputFiles.map((file) => [path.basename(file.path), file.contents])]);

if (process.argv.includes("--check")) {
  const committed = read("dist");
  if (committed.length !== built.size || committed.some(([name, bytes]) => !built.has(name) || !bytes.equals(built.get(name)))) {
    console.error("web/dist is stale: run `make web` and commit the result");
    process.exit(1);
  }
} else {
  fs.rmSync("dist", { recursive: true, force: true });
  fs.mkdirSync("dist");
  for (const [name, bytes] of built) fs.writeFileSync(path.join("dist", name), bytes);
}

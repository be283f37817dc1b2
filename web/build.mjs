// Builds src/ into dist/. With --check it only fails if dist/ is stale.
// Every file there is gzipped, so the binary carries it small and the agent sends it as it is.
import fs from "node:fs";
import path from "node:path";
import zlib from "node:zlib";
import { build } from "esbuild";

// esbuild makes a file for each set of views that share code. Having every view import the shell keeps all of the first
// load in one.
const oneFirstLoad = {
  name: "one-first-load",
  setup(build) {
    build.onResolve({ filter: /^\./ }, ({ kind, path: view, resolveDir }) =>
      kind === "dynamic-import" ? { path: path.relative(".", path.join(resolveDir, view)), namespace: "view" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "view" }, ({ path: view }) => ({
      contents: `import "./src/shell/App"; export * from "./${view}";`,
      resolveDir: process.cwd(),
    }));
  },
};

const { outputFiles } = await build({
  entryPoints: { app: "src/main.tsx" },
  outdir: "dist",
  bundle: true,
  splitting: true,
  // The agent lets browsers keep a file for good if its name begins so.
  chunkNames: "part-[hash]",
  // Paths go into those hashes, which must not depend on where node_modules really is.
  preserveSymlinks: true,
  plugins: [oneFirstLoad],
  minify: true,
  format: "esm",
  target: ["es2020", "chrome90", "safari15.4", "firefox98"],
  write: false,
});

const built = new Map([
  ...fs.readdirSync("src/static").map((name) => [name, fs.readFileSync(path.join("src/static", name))]),
  ...outputFiles.map((file) => [path.basename(file.path), file.contents]),
  ["openapi.yaml", fs.readFileSync("../docs/openapi.yaml")],
]);
// app.css already holds the styles of every part.
for (const name of built.keys()) if (/^part-.*\.css$/.test(name)) built.delete(name);

const packedPath = (name) => path.join("dist", `${name}.gz`);

// Contents are compared unpacked, since each version of zlib packs them differently.
function isCurrent(name) {
  try {
    return zlib.gunzipSync(fs.readFileSync(packedPath(name))).equals(built.get(name));
  } catch {
    return false;
  }
}

fs.mkdirSync("dist", { recursive: true });
const stale = [...built.keys()].filter((name) => !isCurrent(name));
const strays = fs.readdirSync("dist").filter((file) => !file.endsWith(".gz") || !built.has(file.slice(0, -3)));

if (!process.argv.includes("--check")) {
  for (const file of strays) fs.rmSync(path.join("dist", file));
  for (const name of stale) fs.writeFileSync(packedPath(name), zlib.gzipSync(built.get(name), { level: 9 }));
} else if (stale.length + strays.length > 0) {
  console.error("web/dist is stale: run `make web` and commit the result");
  process.exit(1);
}

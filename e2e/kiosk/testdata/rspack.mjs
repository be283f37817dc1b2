// Builds src/ as a Module Federation container with rspack's own handling of CSS. Its argument is the container's name.
import { rspack } from "@rspack/core";

rspack(
  {
    mode: "production",
    entry: {},
    output: { publicPath: "auto", chunkFilename: "[contenthash:8].js", cssChunkFilename: "css/[contenthash:8].css" },
    module: { rules: [{ test: /\.css$/, type: "css" }, { test: /\.png$/, type: "asset/resource" }] },
    plugins: [new rspack.container[process.argv[3]]({ name: process.argv[2], filename: "index.js", exposes: { "./pilet": "./src/index.js" } })],
  },
  (error, stats) => {
    if (error || stats.hasErrors()) throw error ?? new Error(stats.toString());
  },
);

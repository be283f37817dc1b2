// The test adds logo.png and style.css, and bundles this in each format.
import { greet } from "greet-lib";
import logo from "./logo.png";
import "./style.css";

export async function setup({ meta }) {
  const tile = document.createElement("div");
  tile.dataset.pilet = meta.name;
  tile.textContent = greet(meta.config.audience ?? "world");
  tile.append(Object.assign(new Image(), { src: logo }));
  document.body.append(tile);
  if (meta.spec === "v0") {
    // The bundler's own link looks beside the page in this format, whatever the feed.
    document.head.append(Object.assign(document.createElement("link"), { rel: "stylesheet", href: `${meta.basePath}main.css` }));
  }
  const parts = await Promise.all([import("./lazy-one.js"), import("./lazy-two.js")]);
  tile.dataset.lazy = parts.map(({ word }) => word).join(" ");
}

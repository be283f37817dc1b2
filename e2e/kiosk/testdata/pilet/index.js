// The tests bundle this with each tool. Its page is a lazy chunk, with a stylesheet and a picture of its own.
import "./style.css";

export function setup(app) {
  const { name, version } = app.meta;
  app.registerPage(`/${name}`, {
    type: "html",
    component: { mount: async (element) => (await import("./page.js")).show(element, `${name} ${version}`) },
  });
}

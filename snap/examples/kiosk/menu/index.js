//@pilet v:x(esm)
// Lists the dishes that the device's data API holds.
export async function setup({ tile, meta }) {
  const { contents } = await (await fetch("/data/contents?owner=local&withType=dish&sort=title")).json();
  const element = (name, ...children) => {
    const made = document.createElement(name);
    made.append(...children);
    return made;
  };
  const dishes = contents.flatMap(({ title, description = "" }) => [element("dt", title), element("dd", description)]);
  tile.append(element("h2", meta.config?.title ?? "Today's menu"), element("dl", ...dishes));
}

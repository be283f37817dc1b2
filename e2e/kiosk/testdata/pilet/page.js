import "./page.css";

export async function show(element, title) {
  const { words } = await import("./words.js");
  element.append(Object.assign(document.createElement("p"), { className: "lazy", textContent: `${title} ${words}` }));
}

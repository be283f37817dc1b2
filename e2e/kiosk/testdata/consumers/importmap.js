// The browser's own import maps.
const map = Object.assign(document.createElement("script"), { type: "importmap", textContent: await (await fetch("/api/v1/importmap")).text() });
document.head.append(map);
const name = "module";
(await import(name)).setup();

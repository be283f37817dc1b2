// SystemJS reads an import map from its address.
document.head.append(Object.assign(document.createElement("script"), { type: "systemjs-importmap", src: "/api/v1/importmap" }));
await import("systemjs/dist/system.js");
(await System.import("classic")).setup();

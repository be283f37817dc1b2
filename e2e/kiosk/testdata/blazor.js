//@pilet v:2(pr_blazor,{})
// Starts the real .NET runtime of Piral.Blazor from beside the entry file, as a standalone Blazor pilet does.
System.register([], (provide, context) => ({
  execute() {
    const beside = (name) => new URL(name, context.meta.url).href;
    const start = async (element) => {
      document.body.append(Object.assign(document.createElement("div"), { id: "blazor-root" }));
      const script = Object.assign(document.createElement("script"), { src: beside("_framework/blazor.webassembly.js") });
      script.setAttribute("autostart", "false");
      await new Promise((resolve) => document.head.append(Object.assign(script, { onload: resolve })));
      document.head.append(Object.assign(document.createElement("base"), { href: beside("./") }));
      // As piral-blazor does: the runtime's files are beside the pilet, and its routes are the shell's.
      Blazor._internal.navigationManager.getBaseURI = () => `${location.origin}/`;
      await Blazor.start();
      const abilities = await DotNet.invokeMethodAsync("Piral.Blazor.Core", "GetCapabilities");
      element.innerHTML = `<p class="lazy" style="color: green">blazor 1.0.0 is here, with ${abilities.length} abilities</p>`;
    };
    provide("setup", (app) => app.registerPage("/blazor", { type: "html", component: { mount: start } }));
  },
}));

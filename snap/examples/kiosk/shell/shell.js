// A shell with no framework: it gives each pilet of its feed a tile, and follows the feed's changes.
const feed = `${location.origin}/api/v1/pilet`;
let latest = 0;

async function show() {
  const turn = ++latest;
  const { items } = await (await fetch(feed)).json();
  const tiles = await Promise.all(
    items.map(async (meta) => {
      const tile = document.createElement("section");
      try {
        await (await import(meta.link)).setup({ tile, meta });
      } catch (error) {
        tile.textContent = `${meta.name} cannot be shown: ${error.message}`;
      }
      return tile;
    }),
  );
  if (turn === latest) document.querySelector("main").replaceChildren(...tiles);
}

// Reading the feed at each connection also catches what changed while the device was restarting.
function listen() {
  const socket = new WebSocket(feed.replace("http", "ws"));
  socket.onopen = socket.onmessage = show;
  socket.onclose = () => setTimeout(listen, 2000);
}

listen();

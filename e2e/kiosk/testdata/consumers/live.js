// Piral's own loader and its own client of a feed's WebSocket, on the feed that the page's query names.
import { createListener, getDefaultLoader, initializeApi, runPilet, startLoadingPilets } from "piral-base";
import { installPiletEmulator } from "piral-debug-utils";

const events = createListener({});
const createApi = (target) => initializeApi(target, events);
const query = new URLSearchParams(location.search);
window["dbg:pilet-api"] = query.get("feed");
if (query.has("token")) {
  // This client has one address for both, and only a WebSocket takes its token there.
  const plain = fetch;
  window.fetch = (address) => plain(address, { headers: { Authorization: query.get("token") } });
}

installPiletEmulator(async () => [], {
  addPilet: async (meta) => runPilet(createApi, await getDefaultLoader()(meta)),
  removePilet: async (name) => document.getElementById(name)?.remove(),
  integrate: (requester) => startLoadingPilets({ createApi, fetchPilets: requester }).connect((error) => error && console.error(error)),
});

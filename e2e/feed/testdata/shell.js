// The least of a Piral shell: the real loader, on the feed that the page's query names.
import { createListener, initializeApi, startLoadingPilets } from "piral-base";

const query = new URLSearchParams(location.search);
const events = createListener({});
const init = query.has("token") ? { credentials: "include", headers: { Authorization: query.get("token") } } : {};

startLoadingPilets({
  createApi: (target) => initializeApi(target, events),
  fetchPilets: async () => (await (await fetch(query.get("feed"), init)).json()).items,
}).connect((error) => error && console.error(`The pilets did not load: ${error}`));

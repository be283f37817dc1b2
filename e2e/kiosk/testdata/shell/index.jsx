// A Piral shell as its template makes one, with the upstream's feed built in.
import { createInstance, Piral, SetRoute } from "piral";
import * as React from "react";
import { createRoot } from "react-dom/client";

const host = "127.0.0.1:9000";
const instance = createInstance({
  requestPilets: async () => (await (await fetch(`http://${host}/api/v1/pilet/shop`)).json()).items,
});

createRoot(document.querySelector("#app")).render(
  <Piral instance={instance}>
    <SetRoute path="/about" component={React.lazy(() => import("./about.jsx"))} />
  </Piral>,
);

// Native Federation's runtime.
import { initFederation, loadRemoteModule } from "@softarc/native-federation-runtime";

window.esmsInitOptions = { shimMode: true };
await import("es-module-shims");
await initFederation("/api/v1/native-federation");
(await loadRemoteModule("module", "./pilet")).setup();

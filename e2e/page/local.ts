/** Makes Chromium find the agent under its .local name. */
export const asLocal = ["--host-resolver-rules=MAP webdm.local 127.0.0.1"];

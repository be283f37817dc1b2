// Sends a snap with tus-js-client as it comes. Each printed line is a cue for the test.
import { once } from "node:events";
import fs from "node:fs";
import { FileUrlStorage, Upload } from "tus-js-client";

const [step, agent, token, file, memory] = process.argv.slice(2);
const headers = { Authorization: `Bearer ${token}` };
const mebibyte = 1 << 20;
let accepted = 0;

const upload = new Upload(fs.createReadStream(file), {
  endpoint: `${agent}/api/v2/uploads`,
  headers,
  metadata: { filename: "large_1.0.snap" },
  chunkSize: mebibyte,
  retryDelays: Array(600).fill(200),
  urlStorage: new FileUrlStorage(memory),
  removeFingerprintOnSuccess: true,
  uploadDataDuringCreation: step === "terminate",
  overridePatchMethod: step === "resume",
  async onBeforeRequest(request) {
    if (step === "resume" && request.getHeader("Upload-Offset")) console.log("from", request.getHeader("Upload-Offset"));
    if (step !== "begin" || request.getMethod() !== "PATCH") return;
    if (accepted === 2 * mebibyte) {
      accepted++;
      const alive = setInterval(() => {}, 1000);
      const killed = once(process, "SIGUSR2");
      console.log("paused");
      await killed;
      clearInterval(alive);
    } else if (accepted === 4 * mebibyte) {
      console.log("leaving");
      process.exit();
    }
  },
  onAfterResponse(request) {
    if (step === "begin" && request.getMethod() === "POST" && accepted > 0) throw new Error("it began again");
  },
  onShouldRetry() {
    console.log("retrying");
    return true;
  },
  async onChunkComplete(_, bytes) {
    accepted = bytes;
    if (step === "terminate") await upload.abort(true).then(() => process.exit());
  },
  async onSuccess() {
    const named = { ...headers, "Webdm-Upload": upload.url.split("/").pop() };
    const answer = await fetch(`${agent}/api/v2/catalog?unsigned=true`, { method: "POST", headers: named });
    if (answer.status !== 201) throw new Error(await answer.text());
  },
  onError(error) {
    throw error;
  },
});
if (step === "resume") upload.resumeFromPreviousUpload((await upload.findPreviousUploads())[0]);
upload.start();

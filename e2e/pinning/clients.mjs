// Drives the two real pinning clients. Usage: node clients.mjs STEP KEY
import assert from "node:assert/strict";
import { promisify } from "node:util";
import pinning from "dat-pinning-service-client";
import StorageClient from "dat-storage-client";

const [step, key] = process.argv.slice(2);
const origin = "http://127.0.0.1:4200";
const login = { username: "alice", password: "correct horse" };
const url = `dat://${key}/`;

async function pinningClient(credentials) {
  const client = await promisify(pinning.createClient)(origin, credentials);
  return (method, ...args) => promisify(client[method]).apply(client, args);
}

const steps = {
  async pin() {
    const call = await pinningClient(login);
    await call("addDat", { url, name: "notes", domains: ["notes.example"] });
  },

  async describe() {
    const call = await pinningClient(login);
    const item = {
      url,
      name: "notes",
      title: "Field notes",
      description: "Kept online",
      additionalUrls: ["http://127.0.0.1:4201/notes/", "http://notes.example:4201/"],
    };
    assert.deepEqual(await call("listDats"), { items: [item] });
    assert.deepEqual(await call("getDat", url), item);
    const { diskUsage, diskQuota } = await call("getAccount");
    assert.ok(diskUsage > 300_000 && diskUsage < 1_000_000, `diskUsage is ${diskUsage}`);
    assert.equal(diskQuota, 1e9);
  },

  async pinningServiceClient() {
    await assert.rejects(pinningClient({ ...login, password: "wrong" }), { statusCode: 403 });
    const call = await pinningClient(login);
    assert.equal((await call("getAccount")).username, "alice");
    assert.deepEqual(await call("listDats"), { items: [] });
    const other = "b".repeat(64);
    await call("addDat", { url, name: "first", domains: ["first.example"] });
    await call("addDat", { url: other });
    await call("updateDat", key, { domains: ["second.example"] });
    const first = { url, name: "first", additionalUrls: ["http://127.0.0.1:4201/first/"] };
    assert.deepEqual(await call("getDat", key), first);
    assert.deepEqual(await call("listDats"), { items: [first, { url: `dat://${other}/` }] });
    await call("removeDat", key);
    await call("removeDat", other);
    assert.deepEqual(await call("listDats"), { items: [] });
    await assert.rejects(call("getDat", key), { statusCode: 404 });
    await call("logout");
    await assert.rejects(call("getAccount"), { statusCode: 401 });
  },

  async storageClient() {
    const client = new StorageClient(origin);
    await assert.rejects(client.login({ ...login, password: "wrong" }));
    await client.login(login);
    assert.equal((await client.account()).username, "alice");
    await client.add({ url: `hyper://${key}` });
    await client.update(key, { name: "stored" });
    const item = { url, name: "stored", additionalUrls: ["http://127.0.0.1:4201/stored/"] };
    assert.deepEqual(await client.get(key), item);
    assert.deepEqual(await client.list(), { items: [item] });
    await client.remove({ url: `hyper://${key}` });
    assert.deepEqual(await client.list(), { items: [] });
    await client.logout();
    // This client ignores the status of a GET.
    assert.equal((await client.list()).kind, "unauthorized");
  },
};

await steps[step]();

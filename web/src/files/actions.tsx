import { ApiError, api, ask, count, Field, go, mounted, send, sentence, toast, upload } from "../kit";
import type { Resource, ResourceListing } from "../wire";
import { listingPath, resourcePath, viewHref } from "./resource";

const nQuads = "application/n-quads";
export const jsonLD = "application/ld+json";

interface Outgoing {
  file: File;
  path: string[];
  kind: "file" | "assertion";
  /** The CID of what it may replace. */
  replaces?: string;
}

function put({ file, path, kind, replaces }: Outgoing): Promise<string> {
  const rdfType = /\.json(ld)?$/i.test(file.name) ? jsonLD : nQuads;
  return upload(file.name, "PUT", resourcePath(path), file, {
    Link: `<http://underlay.org/ns#${kind === "file" ? "File" : "Assertion"}>; rel="type"`,
    "Content-Type": kind === "file" ? file.type || "application/octet-stream" : rdfType,
    Prefer: "handling=strict",
    ...(replaces ? { "If-Match": `"${replaces}"` } : { "If-None-Match": "*" }),
  });
}

async function lookUp(path: string[]): Promise<Resource | undefined> {
  try {
    return await api<ResourceListing>("GET", `${listingPath(path)}?limit=1`);
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return undefined;
    throw error;
  }
}

async function putAll(all: Outgoing[]): Promise<void> {
  for (const [done, outgoing] of all.entries()) {
    try {
      await put(outgoing);
    } catch (error) {
      if (error instanceof ApiError && all.length > 1) {
        error.message = `stopped at ${outgoing.file.name}, after ${count(done, "file")}: ${error.message}`;
      }
      throw error;
    }
  }
  toast(`Uploaded ${count(all.length, "file")}.`);
}

/** Uploads into a package, and asks before it replaces anything. */
export async function uploadInto(parent: string[], files: File[], kind: Outgoing["kind"]): Promise<void> {
  const all: Outgoing[] = [];
  for (const file of files) {
    const name = kind === "file" ? file.name : file.name.replace(/(.)\.(nq|nt|json|jsonld)$/i, "$1");
    const there = await lookUp([...parent, name]);
    if (there && there.kind !== kind) throw new Error(`the ${there.kind} ${name} is in the way: delete it first`);
    all.push({ file, path: [...parent, name], kind, replaces: there?.cid });
  }
  const taken = all.filter(({ replaces }) => replaces).map(({ path }) => path.at(-1));
  if (taken.length === 0) return putAll(all);
  const title = `Replace ${taken.length === 1 ? taken[0] : count(taken.length, kind)}?`;
  ask(title, <p>What the device now holds as {taken.join(", ")} is lost.</p>, {
    action: "Replace",
    danger: true,
    // The dialog closes at once, so that the progress can be seen.
    onSubmit: () => void putAll(all).catch((error) => toast(sentence(error), "bad")),
  });
}

export function addPackage(parent: string[]): void {
  ask("New package", <Field label="Name" name="name" hint="A package holds files, like a folder." required />, {
    action: "Create",
    onSubmit: async (values) => {
      const name = values.text("name");
      // A browser would resolve these, and send the request to another path.
      if (/^\.{0,2}$/.test(name)) throw new Error("a name needs more than spaces or dots");
      await api("MKCOL", resourcePath([...parent, name]));
      go(viewHref([...parent, name]));
    },
  });
}

export function remove(path: string[], { name, kind, cid }: Resource): void {
  const lost = kind === "package" ? "The package and everything in it are" : `The ${kind} is`;
  ask(`Delete ${name}?`, <p>{lost} deleted for good. Apps that read it will no longer find it.</p>, {
    action: "Delete",
    danger: true,
    onSubmit: async () => {
      await send(resourcePath(path), { method: "DELETE", headers: { "If-Match": `"${cid}"` } });
      go(viewHref(path.slice(0, -1)));
    },
  });
}

/** Where no header is needed the browser streams it to disk; otherwise it passes through memory. */
export async function download(path: string[], resource: ResourceListing, accept = nQuads): Promise<void> {
  const link = document.createElement("a");
  link.download = resource.name + (resource.kind === "file" ? "" : accept === jsonLD ? ".jsonld" : ".nq");
  link.href = mounted(resourcePath(path));
  if (!resource.public || resource.kind !== "file") {
    link.href = URL.createObjectURL(await (await send(link.href, { headers: { Accept: accept } })).blob());
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
  link.click();
}

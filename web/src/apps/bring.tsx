import { ApiError, api, ask, go, sentence, toast, url } from "../kit";
import type { CatalogFile, Package } from "../wire";
import { deliver, offerCleanUp } from "./actions";

async function install(added: CatalogFile[]): Promise<void> {
  const { name = "", file } = added[0] ?? {};
  const app = await api<Package>("GET", url`/api/v2/packages/${name}`);
  go(url`#/apps/${name}`);
  // The move to that view closes any dialog, and this may open one.
  await new Promise((moved) => addEventListener("hashchange", moved, { once: true }));
  await deliver(app, { file }).catch((error) => toast(sentence(error), "bad"));
}

/** Has the device copy a snap into its catalogue and install it. One whose maker cannot be checked takes a second tap. */
export async function bringSnap(path: string, request: object): Promise<void> {
  const copy = async (unsigned: boolean): Promise<void> => install(await api("POST", path, { ...request, unsigned }));
  try {
    await copy(false);
  } catch (error) {
    if (error instanceof ApiError && error.kind === "disk-full") return offerCleanUp(error);
    if (!(error instanceof ApiError) || error.kind !== "unsigned") throw error;
    ask(
      "Install an unsigned snap?",
      <p>
        <bdi>{error.message}</bdi>. Once installed, it can take over the device. Go on only if you trust where it came
        from.
      </p>,
      { action: "Trust and install", danger: true, onSubmit: () => copy(true) },
    );
  }
}

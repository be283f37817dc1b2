import type { JSX } from "preact";
import {
  api,
  ask,
  Button,
  Card,
  Empty,
  FilePicker,
  formatBytes,
  go,
  Loaded,
  Page,
  Row,
  Rows,
  sentence,
  toast,
  upload,
  url,
  useLive,
  useSession,
} from "../kit";
import type { CatalogFile, Package } from "../wire";
import { AppIcon } from "./AppIcon";
import { deliver } from "./actions";

async function send(files: File[], unsigned: boolean): Promise<void> {
  const form = new FormData();
  form.append("unsigned", String(unsigned));
  for (const file of files) form.append("file", file);
  const from = location.hash;
  const title = files.map(({ name }) => name).join(", ");
  const added: CatalogFile[] = JSON.parse(
    await upload(title, "POST", url`/api/v2/catalog?unsigned=${unsigned}`, form, {}, files),
  );
  const main = added.find(({ type }) => type === "app") ?? added[0];
  toast(main ? `Uploaded ${main.name} ${main.version}.` : "Uploaded.");
  if (main?.name && location.hash === from) go(url`#/apps/${main.name}`);
}

/** Goes by content first, as the catalogue does: a phone may save app.assert as app.assert.txt, and an editor as UTF-16. */
async function isAssertions(file: File): Promise<boolean> {
  const head = (await file.slice(0, 64).text()).replace(/[^ -~]/g, "");
  return head.trimStart().startsWith("type: ") || (!head.startsWith("hsqs") && /\.assert$/i.test(file.name));
}

export function UploadSnaps(): JSX.Element {
  const session = useSession();
  const chosen = async (files: File[]): Promise<void> => {
    const checked = session.has("signatures");
    if (checked && (await Promise.all(files.map(isAssertions))).includes(true)) return send(files, false);
    const why = checked
      ? "No .assert file came with it, so nothing shows who made it."
      : "This device cannot check signatures.";
    if (!session.may("admin")) throw new Error(`${why} Only an admin can upload an unsigned snap.`);
    ask(
      "Upload an unsigned snap?",
      <p>{why} Once installed, it can take over the device. Go on only if you trust where it came from.</p>,
      {
        action: "Trust and upload",
        danger: true,
        // The dialog closes at once, so that the progress and its Cancel button can be reached.
        onSubmit: () => void send(files, true).catch((error) => toast(sentence(error), "bad")),
      },
    );
  };
  return (
    <FilePicker multiple onFiles={chosen}>
      Upload
    </FilePicker>
  );
}

function remove({ file }: CatalogFile): void {
  ask(`Delete ${file}?`, <p>It can no longer be installed from this device. What is installed from it stays.</p>, {
    action: "Delete",
    danger: true,
    onSubmit: () => api("DELETE", url`/api/v2/catalog/${file}`),
  });
}

function describe({ version, revision, component, size, signed, installed }: CatalogFile): string {
  const what = component ? `component ${component}` : revision ? `${version} (${revision})` : version;
  return [what, formatBytes(size), signed ? "signed" : "unsigned", installed && "installed"]
    .filter(Boolean)
    .join(" · ");
}

/** Installs this very file, whatever else has its version and wherever the installed snap came from. */
async function install({ name = "", file }: CatalogFile): Promise<void> {
  const app = await api<Package>("GET", url`/api/v2/packages/${name}`);
  const begin = (): Promise<void> => deliver(app, { file }).then(() => go(url`#/apps/${name}`));
  if (!app.revision) return begin();
  ask(`Install ${file}?`, <p>It replaces version {app.version}.</p>, { action: "Install", onSubmit: begin });
}

export function Catalog(): JSX.Element {
  const files = useLive<CatalogFile[]>("/api/v2/catalog", ["packages"]);
  const manages = useSession().may("packages");
  return (
    <Page
      title="Snap files"
      detail="Kept on this device, to install without the internet"
      back={["#/apps", "Apps"]}
      actions={manages && <UploadSnaps />}
    >
      <Card>
        <Loaded live={files}>
          {(all) =>
            all.length === 0 ? (
              <Empty icon="file" title="No files yet">
                <p>Upload a .snap with its .assert file, or copy them to the device's catalog folder.</p>
              </Empty>
            ) : (
              <Rows>
                {all.map((file) => (
                  <Row
                    key={file.file}
                    icon="alert"
                    tone="bad"
                    picture={file.name ? <AppIcon app={{ name: file.name, icon: file.icon ?? "" }} /> : undefined}
                    href={file.name && url`#/apps/${file.name}`}
                    title={file.file}
                    detail={file.error ? sentence(file.error) : describe(file)}
                  >
                    {manages && file.name && !file.installed && !file.component && (
                      <Button icon="download" label={`Install ${file.file}`} onClick={() => install(file)} />
                    )}
                    {manages && (
                      <Button kind="danger" icon="trash" label={`Delete ${file.file}`} onClick={() => remove(file)} />
                    )}
                  </Row>
                ))}
              </Rows>
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}

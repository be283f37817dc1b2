import { ApiError, ask, Button, Field, Scroller, send, sentence, tell, toast } from "../kit";
import type { DataDocument } from "../wire";
import { dataPath, keepDigits } from "./model";

const examples: Record<string, DataDocument> = {
  contents: { name: "intro", title: "Welcome", type: "clip", tags: ["lobby"] },
  categories: { name: "news", title: "News" },
  assets: { name: "intro-poster", contentRef: "OWNER:intro", type: "image", url: "" },
  offers: { name: "day-pass", contentRefs: ["OWNER:intro"], price: { GBP: 4.99 } },
};

const stamps = ["owner", "name", "createdAt", "createdBy", "updatedAt", "updatedBy", "version"];

/** Sends the text as typed, so that the agent's message points at the right line. */
async function store(
  method: string,
  path: string,
  resource: string,
  text: string,
  condition: HeadersInit,
): Promise<void> {
  const headers = { "Content-Type": "application/json", ...condition };
  await send(path, { method, headers, body: `{"${resource}": ${text}}` }).catch((error: unknown) => {
    if (!(error instanceof ApiError) || error.kind !== "version-mismatch") throw error;
    throw new Error(
      method === "PUT"
        ? "someone has changed this document meanwhile: copy your text, and open it again"
        : "a document of that name exists: open it to change it",
    );
  });
}

export function canAdd(resource: string): boolean {
  return resource in examples;
}

export function addDocument(resource: string, owner: string, onChange: () => void): void {
  const initial = JSON.stringify(examples[resource], null, 2).replaceAll("OWNER", owner);
  ask(
    `Add to the ${resource} of ${owner}`,
    <Field label="JSON" name="json" lines={10} initial={initial} hint="One document, or an array of up to 100" />,
    {
      action: "Store",
      onSubmit: async (values) => {
        const path = `${dataPath}/${resource}?owner=${owner}`;
        await store("POST", path, resource, values.exact("json"), { "If-None-Match": "*" });
        onChange();
      },
    },
  );
}

export function showDocument(document: DataDocument): void {
  tell(
    String(document.ref),
    <Scroller label="JSON">
      <pre>{JSON.stringify(document, null, 2)}</pre>
    </Scroller>,
  );
}

/** Reads the document afresh, since the table may hold only some fields, or a translation. */
export async function editDocument(resource: string, ref: string, onChange: () => void): Promise<void> {
  const path = `${dataPath}/${resource}/${ref}?owner=${ref.split(":")[0]}`;
  try {
    const response = await send(path);
    const condition = { "If-Match": response.headers.get("ETag") ?? "" };
    const document: DataDocument = JSON.parse(await response.text(), keepDigits)[resource][0];
    const own = Object.fromEntries(Object.entries(document).filter(([name]) => !stamps.includes(name)));
    const remove = (): void =>
      ask(`Delete ${ref}?`, <p>It cannot be brought back. Documents that refer to it stay.</p>, {
        action: "Delete",
        danger: true,
        onSubmit: () => send(path, { method: "DELETE", headers: condition }).then(onChange),
      });
    ask(
      ref,
      <>
        <Field label="JSON" name="json" lines={12} initial={JSON.stringify(own, null, 2)} />
        <Button icon="trash" onClick={remove}>
          Delete
        </Button>
      </>,
      {
        action: "Save",
        onSubmit: (values) => store("PUT", path, resource, values.exact("json"), condition).then(onChange),
      },
    );
  } catch (error) {
    toast(sentence(error), "bad");
  }
}

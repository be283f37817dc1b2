import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { Actions, Button, FilePicker, sentence, toast, upload, url } from "../kit";
import type { Shell } from "../wire";

/** The hidden file or folder that a path is in. The agent skips these too, but they should not even travel. */
function hiddenPart(path: string): string | undefined {
  const segments = path.split("/");
  const at = segments.findIndex((name) => name.startsWith(".") && name !== ".well-known");
  return at < 0 ? undefined : segments.slice(0, at + 1).join("/");
}

async function publish(feed: string, files: File[]): Promise<void> {
  const form = new FormData();
  const skipped = new Set<string>();
  for (const file of files) {
    const path = file.webkitRelativePath.replace(/^[^/]*\//, "") || file.name;
    const hidden = hiddenPart(path);
    if (hidden) skipped.add(hidden);
    else if (files.length === 1 && !/\.html?$/i.test(path)) form.append("archive", file);
    else form.append("file", file, path);
  }
  const shell: Shell = JSON.parse(await upload("the shell", "POST", url`/api/v1/feed/${feed}/page`, form));
  const left = [...skipped, ...(shell.skipped ?? [])];
  const names = left.slice(0, 5).join(", ") + (left.length > 5 ? ` and ${left.length - 5} more` : "");
  toast(`Published version ${shell.version} of the shell.${names && ` Skipped what is hidden: ${names}.`}`);
}

export function Publish({ feed }: { feed: string }): JSX.Element {
  const folder = useRef<HTMLInputElement>(null);
  const chosen = (event: Event): void => {
    const input = event.currentTarget as HTMLInputElement;
    const files = [...(input.files ?? [])];
    input.value = "";
    if (files.length > 0) publish(feed, files).catch((error) => toast(sentence(error), "bad"));
  };
  return (
    <Actions>
      <FilePicker onFiles={(files) => publish(feed, files)}>Upload a zip</FilePicker>
      <input ref={folder} type="file" hidden onChange={chosen} {...{ webkitdirectory: true }} />
      <Button icon="folder" onClick={() => folder.current?.click()}>
        Upload a folder
      </Button>
    </Actions>
  );
}

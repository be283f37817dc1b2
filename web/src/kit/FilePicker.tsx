import type { ComponentChildren, JSX } from "preact";
import { useRef } from "preact/hooks";
import { ApiError } from "./api";
import { Button } from "./controls";
import { sentence } from "./format";
import { toast } from "./toast";

interface FilePickerProps {
  /** A failure shows as a toast. */
  onFiles: (files: File[]) => unknown;
  multiple?: boolean;
  children: ComponentChildren;
}

/** A button that asks for files. It filters none, since phones hide the types that they do not know. */
export function FilePicker({ onFiles, multiple, children }: FilePickerProps): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const chosen = async (event: Event): Promise<void> => {
    const element = event.currentTarget as HTMLInputElement;
    const files = [...(element.files ?? [])];
    element.value = "";
    try {
      if (files.length > 0) await onFiles(files);
    } catch (error) {
      toast(sentence(error), error instanceof ApiError && error.kind === "cancelled" ? "good" : "bad");
    }
  };
  return (
    <>
      <input ref={input} type="file" hidden multiple={multiple} onChange={chosen} />
      <Button icon="upload" onClick={() => input.current?.click()}>
        {children}
      </Button>
    </>
  );
}

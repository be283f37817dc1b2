import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { token } from "./api";
import { Button, Form, type FormProps } from "./controls";
import { deviceName } from "./device";
import { Actions } from "./layout";
import { place } from "./router";
import { Store, useStore } from "./store";

interface Dialog {
  title: string;
  body: ComponentChildren;
  id: number;
}

const shown = new Store<Dialog | undefined>(undefined);
let lastID = 0;

export function closeDialog(): void {
  shown.set(undefined);
}
place.follow(closeDialog);
token.follow(closeDialog);

/** Asks in a dialog that closes once onSubmit succeeds. The body holds its fields, or says what will be lost. */
export function ask(title: string, body: ComponentChildren, form: Omit<FormProps, "children" | "onCancel">): void {
  const id = ++lastID;
  const onSubmit: FormProps["onSubmit"] = async (values) => {
    await form.onSubmit(values);
    if (shown.value?.id === id) closeDialog();
  };
  shown.set({
    id,
    title,
    body: (
      <Form {...form} onSubmit={onSubmit} onCancel={closeDialog}>
        {body}
      </Form>
    ),
  });
}

/** Shows something in a dialog until it is closed. */
export function tell(title: string, body: ComponentChildren): void {
  shown.set({
    id: ++lastID,
    title,
    body: (
      <>
        {body}
        <Actions>
          <Button onClick={closeDialog}>Done</Button>
        </Actions>
      </>
    ),
  });
}

function Modal({ title, body, id }: Dialog): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return (
    <dialog
      ref={element}
      aria-labelledby="dialog-title"
      aria-describedby="dialog-device"
      onClose={() => shown.value?.id === id && closeDialog()}
    >
      <div class="stack">
        <div>
          <h2 id="dialog-title">{title}</h2>
          <p id="dialog-device" class="quiet">
            On <bdi>{deviceName.value}</bdi>
          </p>
        </div>
        {body}
      </div>
    </dialog>
  );
}

export function Dialogs(): JSX.Element | null {
  const current = useStore(shown);
  return current ? <Modal key={current.id} {...current} /> : null;
}

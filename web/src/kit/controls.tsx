import type { ComponentChildren, JSX } from "preact";
import { useId, useRef, useState } from "preact/hooks";
import { sentence } from "./format";
import { Icon, type IconName } from "./Icon";
import { Actions, Note } from "./layout";
import type { Live } from "./live";
import { toast } from "./toast";

interface ButtonProps {
  children?: ComponentChildren;
  /** While a returned promise is pending the button is busy; a failure shows as a toast. */
  onClick?: () => unknown;
  /** Makes it a link. One that leaves the page opens in a new tab. */
  href?: string;
  kind?: "primary" | "danger";
  icon?: IconName;
  /** The name for screen readers, where the text is missing or says too little. */
  label?: string;
  disabled?: boolean;
}

export function Button({ children, onClick, href, kind, icon, label, disabled }: ButtonProps): JSX.Element {
  const [busy, setBusy] = useState(false);
  const shared = { class: `button ${kind ?? ""}`, "aria-label": label };
  const content = (
    <>
      {icon && <Icon name={icon} />}
      {children}
    </>
  );
  if (href) {
    return (
      <a {...shared} href={href} target={href.startsWith("#") ? undefined : "_blank"} rel="noreferrer">
        {content}
      </a>
    );
  }
  const click = async (): Promise<void> => {
    if (busy) return;
    setBusy(true);
    try {
      await onClick?.();
    } catch (error) {
      toast(sentence(error), "bad");
    }
    setBusy(false);
  };
  return (
    <button {...shared} type="button" disabled={disabled} aria-busy={busy} onClick={click}>
      {content}
    </button>
  );
}

interface FieldProps {
  label: string;
  name: string;
  hint?: string;
  /** What the field holds at first. */
  initial?: string;
  type?: "text" | "password" | "url" | "number";
  placeholder?: string;
  autocomplete?: string;
  required?: boolean;
  /** Makes it a text area of that many lines. */
  lines?: number;
  /** Makes it a choice, of values with their labels. */
  choices?: [string, string][];
  suggestions?: string[];
}

/** A labelled input of a Form. */
export function Field({ label, hint, initial, lines, choices, suggestions, type, ...rest }: FieldProps): JSX.Element {
  const id = useId();
  const shared = { ...rest, id, "aria-describedby": hint && `${id}-hint` };
  const typed = { ...shared, defaultValue: initial, autocapitalize: "none", spellcheck: false } as const;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {choices ? (
        <select {...shared}>
          {choices.map(([value, text]) => (
            <option key={value} value={value} selected={value === initial}>
              {text}
            </option>
          ))}
        </select>
      ) : lines ? (
        <textarea {...typed} rows={lines} />
      ) : (
        <input {...typed} type={type as "text"} list={suggestions && `${id}-list`} />
      )}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      )}
      {hint && (
        <p class="quiet" id={`${id}-hint`}>
          {hint}
        </p>
      )}
    </div>
  );
}

interface CheckProps {
  label: ComponentChildren;
  name: string;
  value?: string;
  initial?: boolean;
}

/** A check box of a Form. */
export function Check({ label, name, value, initial }: CheckProps): JSX.Element {
  return (
    <label class="check">
      <input type="checkbox" name={name} value={value} defaultChecked={initial} />
      <span>{label}</span>
    </label>
  );
}

export class Values {
  constructor(private readonly form: FormData) {}

  /** The text as typed. */
  exact(name: string): string {
    return String(this.form.get(name) ?? "");
  }

  text(name: string): string {
    return this.exact(name).trim();
  }

  checked(name: string): boolean {
    return this.form.has(name);
  }

  all(name: string): string[] {
    return this.form.getAll(name).map(String);
  }
}

export interface FormProps {
  /** The submit button's text. */
  action: string;
  danger?: boolean;
  /** A failure shows in the form, which keeps what was typed. */
  onSubmit: (values: Values) => unknown;
  onCancel?: () => void;
  children?: ComponentChildren;
}

export function Form({ action, danger, onSubmit, onCancel, children }: FormProps): JSX.Element {
  const [state, setState] = useState<{ busy?: boolean; error?: string }>({});
  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (state.busy) return;
    setState({ busy: true });
    try {
      await onSubmit(new Values(new FormData(event.currentTarget as HTMLFormElement)));
      setState({});
    } catch (error) {
      setState({ error: sentence(error) });
    }
  };
  return (
    <form class="stack" onSubmit={submit}>
      {children}
      {state.error && <Note tone="bad">{state.error}</Note>}
      <Actions>
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <button type="submit" class={`button ${danger ? "danger" : "primary"}`} aria-busy={state.busy}>
          {action}
        </button>
      </Actions>
    </form>
  );
}

/** Shows what was read, or that it is loading, or why it cannot be. */
export function Loaded<T>({
  live,
  children,
}: {
  live: Live<T>;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  if (live.data !== undefined) return <>{children(live.data)}</>;
  if (!live.error) return <div class="loading" role="status" aria-label="Loading" />;
  return (
    <Note tone="bad">
      {sentence(live.error)}
      <Actions>
        <Button onClick={live.reload}>Try again</Button>
      </Actions>
    </Note>
  );
}

/** Text to take elsewhere. The clipboard API needs HTTPS, so this uses the older command. */
export function Copyable({ label, text }: { label: string; text: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const copy = (): void => {
    input.current?.select();
    if (document.execCommand("copy")) toast("Copied.");
  };
  return (
    <div class="copyable">
      <input ref={input} aria-label={label} readOnly value={text} />
      <Button onClick={copy} label={`Copy ${label}`}>
        Copy
      </Button>
    </div>
  );
}

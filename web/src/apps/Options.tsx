import type { JSX } from "preact";
import { ask, Button, Empty, Field, Row, Rows } from "../kit";

interface OptionsProps {
  options: object;
  /** An option's name, to show how one is written. */
  example: string;
  save: (changed: Record<string, unknown>) => Promise<void>;
}

/** Gives each option its dotted name, and its value as it would be typed. */
export function flatten(options: object, prefix = ""): [string, string][] {
  return Object.entries(options).flatMap(([key, value]): [string, string][] => {
    if (value && typeof value === "object" && !Array.isArray(value)) return flatten(value, `${prefix}${key}.`);
    return [[prefix + key, typeof value === "string" && parse(value) === value ? value : JSON.stringify(value)]];
  });
}

/** A value is JSON or else text, as with `snap set`. A number too long for JavaScript stays text. */
function parse(typed: string): unknown {
  try {
    const value: unknown = JSON.parse(typed);
    return typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? typed : value;
  } catch {
    return typed;
  }
}

function edit({ example, save }: OptionsProps, key?: string, value?: string): void {
  const fields = (
    <>
      {!key && <Field label="Option" name="key" placeholder={example} required />}
      <Field
        label="Value"
        name="value"
        initial={value}
        hint="Text, a number, true, false or JSON. Leave it empty to unset the option."
      />
    </>
  );
  ask(key ?? "New setting", fields, {
    action: "Save",
    onSubmit: (values) => {
      const typed = values.text("value");
      return save({
        [key ?? values.text("key").toLowerCase()]: typed ? parse(typed) : null,
      });
    },
  });
}

export function Options(props: OptionsProps): JSX.Element {
  const options = flatten(props.options);
  return (
    <>
      {options.length === 0 ? (
        <Empty icon="sliders" title="No option is set">
          <p>The snap's own documentation says which options it takes.</p>
        </Empty>
      ) : (
        <Rows>
          {options.map(([key, value]) => (
            <Row key={key} title={key} detail={value.replace(/(:\/\/[^/:@]*:).*@/, "$1…@")}>
              <Button label={`Change ${key}`} onClick={() => edit(props, key, value)}>
                Change
              </Button>
            </Row>
          ))}
        </Rows>
      )}
      <Button icon="plus" onClick={() => edit(props)}>
        New setting
      </Button>
    </>
  );
}

import type { JSX } from "preact";
import { ask, Button, Card, Empty, Field, Loaded, Row, Rows, useLive } from "../kit";
import type { Package } from "../wire";
import { pathOf, runJob } from "./actions";

/** Gives each option its dotted name, and its value as it would be typed. */
function flatten(options: object, prefix = ""): [string, string][] {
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

function edit(app: Package, key?: string, value?: string): void {
  const fields = (
    <>
      {!key && <Field label="Option" name="key" placeholder="port" required />}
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
      return runJob("PATCH", `${pathOf(app)}/settings`, {
        [key ?? values.text("key").toLowerCase()]: typed ? parse(typed) : null,
      });
    },
  });
}

export function Settings({ app }: { app: Package }): JSX.Element {
  const settings = useLive<object>(`${pathOf(app)}/settings`, ["packages"]);
  return (
    <Card>
      <Loaded live={settings}>
        {(options) =>
          flatten(options).length === 0 ? (
            <Empty icon="sliders" title="No option is set">
              <p>The snap's own documentation says which options it takes.</p>
            </Empty>
          ) : (
            <Rows>
              {flatten(options).map(([key, value]) => (
                <Row key={key} title={key} detail={value}>
                  <Button label={`Change ${key}`} onClick={() => edit(app, key, value)}>
                    Change
                  </Button>
                </Row>
              ))}
            </Rows>
          )
        }
      </Loaded>
      <Button icon="plus" onClick={() => edit(app)}>
        New setting
      </Button>
    </Card>
  );
}

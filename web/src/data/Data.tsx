import type { JSX } from "preact";
import { Card, Empty, Field, Form, go, Loaded, Page, type Place, useSession, type Values } from "../kit";
import "./data.css";
import type { DataOverview } from "../wire";
import { type Question, questionHref, useOverview } from "./model";
import { Results } from "./Results";
import { Tenants } from "./Tenants";

const examples = [
  "q=welcome",
  "withType=movie&sort=-releasedAt&include=assets",
  "include=offers<intersect>&offers.withPrice=GBP:/5",
  "count=type&lang=de",
  "withUpdateAvailable=true&include=services&count=type",
];

function Browser({ overview, path, query }: Place & { overview: DataOverview }): JSX.Element {
  const { resources, tenants } = overview;
  const resource = resources.find(({ name }) => name === path[0]) ?? resources[0];
  if (!resource) {
    return (
      <Card>
        <Empty icon="key" title="This browser has no access to data">
          <p class="quiet">It needs the scope data:TENANT for a catalogue, or read for the device.</p>
        </Empty>
      </Card>
    );
  }
  const names = tenants.map(({ name }) => name);
  const tenant = [query.get("owner"), "local", names[0]].find((name) => name && names.includes(name)) ?? "";
  const question: Question = {
    resource: resource.name,
    owner: resource.service === "metadata" ? tenant : "root",
    query: query.get("query") ?? "",
    at: query.get("at") ?? undefined,
  };
  const run = (values: Values): void => {
    // A whole URL may be pasted.
    const [, pasted, rest] = /^(?:[^=?]*\/)?(\w*)\?(.*)$/s.exec(values.text("query")) ?? [];
    go(
      questionHref({
        resource: pasted || values.text("resource"),
        owner: values.text("owner"),
        query: rest ?? values.text("query"),
      }),
    );
  };
  const choices = (all: string[]): [string, string][] => all.map((name) => [name, name]);
  return (
    <>
      <Card>
        <Form key={questionHref({ ...question, at: undefined })} action="Run" onSubmit={run}>
          <div class="data-choices">
            <Field
              label="Resource"
              name="resource"
              initial={resource.name}
              choices={choices(resources.map(({ name }) => name))}
            />
            {names.length > 1 && <Field label="Tenant" name="owner" initial={tenant} choices={choices(names)} />}
          </div>
          <Field
            label="Query"
            name="query"
            initial={question.query}
            autocomplete="off"
            suggestions={examples}
            hint="As in a URL: q, withFIELD, sort, include, fields, count and lang, joined by &"
          />
        </Form>
      </Card>
      <Results question={question} />
    </>
  );
}

export function Data(place: Place): JSX.Element {
  const admin = useSession().may("admin");
  return (
    <Page title="Data" back={["#/content", "Content"]}>
      <Loaded live={useOverview()}>
        {(overview) => (
          <>
            <Browser {...place} overview={overview} />
            {admin && <Tenants tenants={overview.tenants} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}

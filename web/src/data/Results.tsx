import type { JSX } from "preact";
import { Actions, Badge, Button, Card, Copyable, count, Empty, FilePicker, Loaded, mounted, useLive } from "../kit";
import type { DataDocument, DataMeta } from "../wire";
import { exportCSV, importCSV } from "./csv";
import { addDocument, canAdd, editDocument, showDocument } from "./dialogs";
import { type Answer, dataPath, type Question, queryString, questionHref } from "./model";
import { Table } from "./Table";

const topics = ["data", "packages", "job", "devices", "feeds", "pins"];

function Facets({ meta }: { meta: DataMeta }): JSX.Element {
  return (
    <>
      {Object.entries(meta.facetCount ?? {}).map(([field, counts]) => (
        <Actions key={field}>
          <span class="quiet">By {field}</span>
          {Object.entries(counts).map(([value, documents]) => (
            <Badge key={value}>
              <bdi>{value}</bdi>: {documents.toLocaleString()}
            </Badge>
          ))}
        </Actions>
      ))}
    </>
  );
}

function Paging({ question, meta }: { question: Question; meta: DataMeta }): JSX.Element | null {
  const next = meta.next ?? meta.continue;
  const href = (link: string): string => questionHref({ ...question, at: link.slice(link.indexOf("?") + 1) });
  if (!meta.prev && !next) return null;
  return (
    <Actions>
      {meta.prev && <Button href={href(meta.prev)}>Previous</Button>}
      {meta.page && <span class="quiet">Page {meta.page}</span>}
      {next && <Button href={href(next)}>Next</Button>}
    </Actions>
  );
}

export function Results({ question }: { question: Question }): JSX.Element {
  const { resource, owner, query } = question;
  const asked = queryString(question);
  const live = useLive<Answer>(`${dataPath}/${resource}?${question.at ?? `${asked}&count=true`}`, topics);
  const chosen = /fields=/i.test(query);
  const writable = canAdd(resource);
  const open = (document: DataDocument): void =>
    writable ? void editDocument(resource, String(document.ref), live.reload) : showDocument(document);
  const add = writable && owner && (
    <Button icon="plus" onClick={() => addDocument(resource, owner, live.reload)}>
      Add
    </Button>
  );
  return (
    <Loaded live={live}>
      {({ meta, linked, [resource]: found }) => {
        const documents = (found ?? []) as DataDocument[];
        const total = meta.totalCount ?? documents.length;
        return (
          <>
            <Card title={count(total, "document")} actions={add}>
              <Facets meta={meta} />
              {documents.length > 0 && <Table label={resource} documents={documents} chosen={chosen} onOpen={open} />}
              {total === 0 && (
                <Empty icon="table" title={query ? "Nothing matches" : `There are no ${resource}`}>
                  {writable && !query && (
                    <p class="quiet">
                      Add one here, or import a spreadsheet’s CSV whose header names the fields, such as name and title.
                    </p>
                  )}
                </Empty>
              )}
              <Paging question={question} meta={meta} />
              <Actions>
                {writable && owner && (
                  <FilePicker onFiles={([file]) => file && importCSV(question, file, live.reload)}>
                    Import CSV
                  </FilePicker>
                )}
                <Button icon="download" onClick={() => exportCSV(question)}>
                  Export CSV
                </Button>
              </Actions>
              <Copyable label="URL" text={`${location.origin}${mounted("/data/")}${resource}${asked && "?"}${asked}`} />
            </Card>
            {Object.entries(linked ?? {}).map(([path, related]) => (
              <Card key={path} title={`Linked ${path}: ${related.length.toLocaleString()}`}>
                {related.length > 0 && (
                  <Table label={`Linked ${path}`} documents={related} chosen={chosen} onOpen={showDocument} />
                )}
              </Card>
            ))}
          </>
        );
      }}
    </Loaded>
  );
}

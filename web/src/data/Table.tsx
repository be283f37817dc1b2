import type { JSX } from "preact";
import { formatTime, Scroller } from "../kit";
import type { DataDocument } from "../wire";

// Opening a document shows these too.
const rarelyRead = ["owner", "name", "createdBy", "updatedBy", "localisedTitle", "localisedDescription"];

function columnsOf(documents: DataDocument[], chosen: boolean): string[] {
  const all = [...new Set(documents.flatMap(Object.keys))];
  if (chosen) return all;
  const stamps = all.includes("updatedBy") ? ["createdAt", "updatedAt", "version"] : [];
  return all.filter((name) => !rarelyRead.includes(name) && !stamps.includes(name));
}

function cell(name: string, value: unknown): string {
  if (typeof value === "string" && name.endsWith("At")) return formatTime(value);
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value !== "object" || value === null) return String(value ?? "");
  return Object.entries(value)
    .map(([key, member]) => `${key}: ${typeof member === "string" ? member : JSON.stringify(member)}`)
    .join(", ");
}

interface TableProps {
  label: string;
  documents: DataDocument[];
  /** Set when the query chose the fields, so that none is left out. */
  chosen: boolean;
  onOpen: (document: DataDocument) => void;
}

export function Table({ label, documents, chosen, onOpen }: TableProps): JSX.Element {
  const columns = columnsOf(documents, chosen);
  return (
    <Scroller label={label}>
      <table class="data-table">
        <thead>
          <tr>
            {columns.map((name) => (
              <th key={name} scope="col">
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {documents.map((document, index) => (
            <tr key={document.ref ?? index}>
              {columns.map((name) => (
                <td key={name}>
                  {name === "ref" ? (
                    <button type="button" onClick={() => onOpen(document)}>
                      {String(document.ref)}
                    </button>
                  ) : (
                    <bdi>{cell(name, document[name])}</bdi>
                  )}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

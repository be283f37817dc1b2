import { ApiError, ask, count, Note, send, toast, upload } from "../kit";
import type { DataRow, DataSheet } from "../wire";
import { dataPath, keepDigits, type Question, queryString } from "./model";

const csvPath = "/api/v2/csv";
const batchSize = 100;

/** Stores rows in batches that the agent takes. A failure says how far it got. */
async function storeRows({ resource, owner }: Question, rows: DataRow[]): Promise<void> {
  for (let done = 0, size = batchSize; done < rows.length; ) {
    const batch = rows.slice(done, done + size);
    try {
      await send(`${dataPath}/${resource}?owner=${owner}&fields=ref`, {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify({ [resource]: batch.map(({ document }) => document) }),
      });
      done += batch.length;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.status !== 413 || size === 1) {
        error.message = `stopped at row ${batch[0]?.row}, after ${count(done, "document")}: ${error.message}`;
        throw error;
      }
      size = Math.ceil(size / 2);
    }
  }
}

/** Has the agent read all of the file, and asks before it stores any of it. */
export async function importCSV(question: Question, file: File, onChange: () => void): Promise<void> {
  const { resource, owner } = question;
  const answer = await upload(file.name, "POST", `${csvPath}/${resource}?owner=${owner}`, file, {
    "Content-Type": "text/csv",
  }).catch((error: unknown) => {
    if (error instanceof ApiError && error.status === 400) error.message = `cannot read ${file.name}: ${error.message}`;
    throw error;
  });
  const { rows, notes }: DataSheet = JSON.parse(answer, (key, value, ...rest) =>
    key === "row" ? value : keepDigits(key, value, ...rest),
  );
  if (rows.length === 0) throw new Error(`${file.name} has no rows beneath its header`);
  ask(
    `Import ${count(rows.length, "row")}?`,
    <>
      <p>
        They go into the {resource} of {owner}. A document with the same name as a row is wholly replaced.
      </p>
      {notes.map((note) => (
        <Note key={note}>{note}</Note>
      ))}
    </>,
    {
      action: "Import",
      onSubmit: async () => {
        await storeRows(question, rows).finally(onChange);
        toast(`Imported ${count(rows.length, "row")}.`);
      },
    },
  );
}

/** Downloads every match of the question. */
export async function exportCSV(question: Question): Promise<void> {
  const response = await send(`${csvPath}/${question.resource}?${queryString(question)}`);
  const link = document.createElement("a");
  link.download = `${question.resource}.csv`;
  link.href = URL.createObjectURL(await response.blob());
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  link.click();
}

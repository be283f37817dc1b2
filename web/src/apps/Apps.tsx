import type { JSX } from "preact";
import type { Place } from "../kit";
import { AppList } from "./AppList";
import { AppPage } from "./AppPage";
import { Catalog } from "./Catalog";
import { JobPage, Jobs } from "./Jobs";
import { SavedData } from "./Snapshots";

/** No snap can be named "_", so the views that are not a snap's stand beneath it. */
export function Apps({ path, query }: Place): JSX.Element {
  const [name, view, id] = path;
  if (!name) return <AppList initialSearch={query.get("q") ?? ""} />;
  if (name !== "_") return <AppPage name={name} view={view} />;
  if (view === "files") return <Catalog />;
  if (view === "snapshots") return <SavedData />;
  return id ? <JobPage id={id} /> : <Jobs />;
}

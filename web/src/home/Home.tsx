import type { JSX } from "preact";
import { Page } from "../kit";

export function Home(): JSX.Element {
  return <Page title="Home" />;
}

import type { JSX } from "preact";
import { Page } from "../kit";

export function Apps(): JSX.Element {
  return <Page title="Apps" />;
}

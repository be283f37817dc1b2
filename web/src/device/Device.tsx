import type { JSX } from "preact";
import { Card, Page, Rows } from "../kit";
import { SectionRows } from "../shell/sections";

export function Device(): JSX.Element {
  return (
    <Page title="Device">
      <Card>
        <Rows>
          <SectionRows parent="device" />
        </Rows>
      </Card>
    </Page>
  );
}

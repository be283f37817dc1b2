import type { FunctionComponent } from "preact";
import type { IconName } from "./Icon";
import type { Place } from "./router";
import type { Scope } from "./session";

/** A service's part of the page. It shows only where the service is on and the caller has the access. */
export interface Section {
  /** Its views are at #/PARENT/NAME and below. */
  parent: "content" | "device";
  name: string;
  title: string;
  summary: string;
  icon: IconName;
  /** The service's name in /api/v2/agent. */
  service: string;
  access: Scope;
  /** What the engine has to have for it. */
  feature?: string;
  /** A path that answers 501 on a device that lacks what it needs, where it is then not listed. */
  probe?: string;
  /** Gets the part of the path that follows NAME. */
  View: FunctionComponent<Place>;
  /** Renders a Row on Home for each thing that needs the owner, and otherwise nothing. */
  Attention?: FunctionComponent;
}

import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Agent, Session as Caller } from "../wire";

export type Scope = "signed-in" | "read" | "packages" | "publish" | "pin" | "content" | "admin";

export class Session {
  constructor(
    readonly caller: Caller,
    readonly agent: Agent,
  ) {}

  may(scope: Scope): boolean {
    const enough = ["admin", scope, scope === "read" && "packages"];
    return scope === "signed-in" || this.caller.scopes.some((held) => enough.includes(held));
  }

  /** Whether the engine has a feature beyond the basics, such as "store". */
  has(feature: string): boolean {
    return this.agent.features.includes(feature);
  }
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  return useContext(SessionContext) as Session;
}

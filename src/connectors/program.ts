import { randomUUID } from "node:crypto";
import { QueryError } from "../core/errors.ts";
import type { ConnectorTable } from "../plan/table.ts";
import type { Connector } from "./connector.ts";

/** A connector that the program around the library has supplied, and the table options that lead to it. */
export interface Loan {
  readonly options: Readonly<Record<string, string>>;
  end(): void;
}

const lent = new Map<string, Connector>();

export function lendConnector(connector: Connector): Loan {
  const id = randomUUID();
  lent.set(id, connector);
  return { options: { connector: "program", id }, end: () => void lent.delete(id) };
}

export function programConnector({ options }: Pick<ConnectorTable, "options">): Connector {
  const connector = lent.get(options.get("id") ?? "");
  if (connector !== undefined) return connector;
  throw new QueryError("this table took its rows from a program that is no longer running", {
    hint: "only the library's createSource and createPushSource make such tables",
  });
}

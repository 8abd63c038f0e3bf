import { QueryError } from "../core/errors.ts";
import { suggest } from "../core/nearest.ts";
import type { ConnectorTable } from "../plan/table.ts";
import { blackholeConnector } from "./blackhole.ts";
import type { Connector } from "./connector.ts";
import { datagenConnector } from "./datagen/index.ts";
import { filesystemConnector } from "./files/index.ts";
import { kafkaConnector } from "./kafka/index.ts";
import { printConnector } from "./print.ts";
import { programConnector } from "./program.ts";
import { stdinConnector } from "./stdin.ts";
import { savedStateConnector, storedConnector } from "./stored/index.ts";

const CONNECTORS: ReadonlyMap<string, Connector> = new Map([
  ["stdin", stdinConnector],
  ["filesystem", filesystemConnector],
  ["datagen", datagenConnector],
  ["print", printConnector],
  ["blackhole", blackholeConnector],
  ["kafka", kafkaConnector],
  ["upsert-kafka", kafkaConnector],
]);

/** The connector that a table's `connector` option names. A table without one is stored in SQLite. */
export function connectorFor(table: Pick<ConnectorTable, "options">): Connector {
  const name = table.options.get("connector");
  if (name === undefined) return storedConnector;
  if (name === "saved-state") return savedStateConnector;
  if (name === "program") return programConnector(table);
  const connector = CONNECTORS.get(name);
  if (connector !== undefined) return connector;
  throw new QueryError(`the connector '${name}' is not supported here`, { hint: suggest(name, CONNECTORS.keys()) });
}

import type { Connection } from "./sqlite/connection.ts";

export interface CatalogRecord {
  readonly kind: string;
  readonly path: readonly string[];
  readonly text: string;
}

/** The catalog's entries, as text that storage does not look into. */
export class CatalogRecords {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get(kind: string, path: readonly string[]): string | undefined {
    const sql = "SELECT text FROM ptfsql_catalog WHERE kind = ? AND path = ?";
    return this.#connection.get<{ text: string }>(sql, kind, JSON.stringify(path))?.text;
  }

  put(kind: string, path: readonly string[], text: string): void {
    const sql =
      "INSERT INTO ptfsql_catalog (kind, path, text) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET text = excluded.text";
    this.#connection.run(sql, kind, JSON.stringify(path), text);
  }

  delete(kind: string, path: readonly string[]): void {
    this.#connection.run("DELETE FROM ptfsql_catalog WHERE kind = ? AND path = ?", kind, JSON.stringify(path));
  }

  /** In the order they were created. */
  list(kind?: string): CatalogRecord[] {
    const sql = "SELECT kind, path, text FROM ptfsql_catalog WHERE kind = coalesce(?, kind) ORDER BY id";
    return this.#connection
      .all<Record<keyof CatalogRecord, string>>(sql, kind ?? null)
      .map((record) => ({ ...record, path: this.#connection.parse(record.path) }));
  }
}

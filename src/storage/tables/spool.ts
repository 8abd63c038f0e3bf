import type { RowKind } from "../../core/changes.ts";
import type { Row } from "../../core/values.ts";
import { ByteReader, ByteWriter } from "../encoding/bytes.ts";
import { readValue, writeValue } from "../encoding/values.ts";
import type { FaultPoint } from "../faults.ts";
import { Connection } from "../sqlite/connection.ts";

const CHUNK_BYTES = 2 ** 20;

/** How many changes are decoded at a time. */
const PAGE = 4096;

/** Changes that wait for a commit. All but the latest are kept in a temporary file, so there may be any number. */
export class Spool {
  readonly #latest = new ByteWriter();
  readonly #file: Connection;
  #chunks = 0;

  constructor(fault: FaultPoint) {
    this.#file = Connection.temporary(fault, (handle) =>
      handle.exec("CREATE TABLE chunks (id INTEGER PRIMARY KEY, data)"),
    );
  }

  add(row: Row, kind: RowKind): void {
    const latest = this.#latest;
    latest.byte(kind);
    writeValue(latest, row);
    if (latest.length < CHUNK_BYTES) return;
    this.#file.run("REPLACE INTO chunks VALUES (?, ?)", this.#chunks, latest.view());
    this.#chunks++;
    latest.length = 0;
  }

  /** Hands over all changes in order, and forgets them. */
  drain(take: (rows: readonly Row[], kinds: readonly RowKind[]) => void): void {
    for (let id = 0; id <= this.#chunks; id++) {
      const saved =
        id < this.#chunks ? this.#file.tuple<[Buffer]>("SELECT data FROM chunks WHERE id = ?", id) : undefined;
      const input = new ByteReader(saved?.[0] ?? this.#latest.view());
      while (input.at < input.bytes.length) {
        const rows: Row[] = [];
        const kinds: RowKind[] = [];
        while (input.at < input.bytes.length && rows.length < PAGE) {
          kinds.push(input.byte() as RowKind);
          rows.push(readValue(input) as Row);
        }
        take(rows, kinds);
      }
    }
    this.#chunks = 0;
    this.#latest.length = 0;
  }

  close(): void {
    this.#file.close();
  }
}

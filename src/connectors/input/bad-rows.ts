import type { DataError } from "../../core/errors.ts";
import type { ReadContext } from "../../formats/format.ts";
import type { Options } from "../../formats/options.ts";
import type { ConnectorTable } from "../../plan/table.ts";
import type { SourceContext } from "../connector.ts";
import { OutputFile, sizeOf } from "../output/output-file.ts";

const BUFFERED_LENGTH = 2 ** 16;

/** What becomes of a table's rows that cannot be read: the job stops, or they are counted and perhaps kept in a file. */
export class BadRows {
  readonly #table: ConnectorTable;
  readonly #context: SourceContext;
  readonly #file: OutputFile | undefined;
  #buffered = "";
  #reported = false;

  /** `saved` is what `length` gave the last checkpoint. Later entries are dropped, as their rows are read again. */
  constructor(table: ConnectorTable, context: SourceContext, saved: number | null | undefined) {
    const path = table.options.get("bad-rows.path");
    this.#table = table;
    this.#context = context;
    if (path === undefined) return;
    const size = sizeOf(path) ?? 0;
    this.#file = new OutputFile(path, Math.min(saved ?? size, size), context.surroundings.fault);
  }

  /** `options` are those of the input's format. */
  handler(options: Options): ReadContext["badRow"] {
    if (this.#file === undefined && options.flag("ignore-parse-errors") !== true) {
      return (error) => {
        throw error;
      };
    }
    return (error, text, kept) => this.#add(error, text, kept);
  }

  /** Writes and syncs the entries so far, and gives the file's length. */
  length(): number | null {
    this.#flush();
    if (this.#context.durableJob !== undefined) this.#file?.sync();
    return this.#file?.length ?? null;
  }

  close(): void {
    try {
      if (this.#context.durableJob === undefined) this.#flush();
    } finally {
      this.#file?.close();
    }
  }

  #add({ message, place }: DataError, text: string, kept: boolean): void {
    const { dropped, surroundings } = this.#context;
    const name = this.#table.path[2];
    dropped(
      kept
        ? `read from ${name} with NULL for a value that could not be parsed`
        : `skipped in ${name} for not being well-formed`,
    );
    if (!this.#reported) {
      const more =
        this.#file === undefined
          ? "the table option 'bad-rows.path' keeps every such row in a file"
          : `all are kept in ${this.#file.path}`;
      const where = place?.line === undefined ? place?.input : `${place.input}, line ${place.line}`;
      surroundings.notify({ level: "notice", message: `${where}: ${message}; ${more}` });
      this.#reported = true;
    }
    if (this.#file === undefined) return;
    const entry = {
      input: place?.input,
      line: place?.line,
      column: place?.column,
      reason: message,
      skipped: !kept,
      text,
    };
    this.#buffered += `${JSON.stringify(entry)}\n`;
    if (this.#buffered.length > BUFFERED_LENGTH) this.#flush();
  }

  #flush(): void {
    if (this.#buffered !== "") this.#file?.append(Buffer.from(this.#buffered));
    this.#buffered = "";
  }
}

import { basename } from "node:path";
import { INSERT, type RowKind } from "../../core/changes.ts";
import { type InputPlace, JobError } from "../../core/errors.ts";
import type { Field } from "../../core/types.ts";
import type { Json, Row, Value } from "../../core/values.ts";
import { formatOfPath } from "../../formats/index.ts";
import { Options } from "../../formats/options.ts";
import { valueParser } from "../../formats/values/parse.ts";
import type { ConnectorTable, StoredColumn } from "../../plan/table.ts";
import type { ConnectorContext, Source, SourceContext } from "../connector.ts";
import { BadRows } from "../input/bad-rows.ts";
import { ByteInput } from "../input/byte-input.ts";
import { FileChunks } from "../input/chunks.ts";
import { inferText, nothingToInfer, type TextPosition, TextReader, type TextSetup } from "../input/text-reader.ts";
import { type ListedFile, listFiles, noSuchPath, pathOf } from "./listing.ts";

/** Checking all of a large file would make resuming as slow as reading it. */
const FINGERPRINTED_BYTES = 8 * 2 ** 20;

export const FILE_METADATA: ReadonlyMap<string, (file: ListedFile) => string> = new Map([
  ["file.path", (file) => file.path],
  ["file.name", (file) => basename(file.path)],
  ["file.size", (file) => String(file.size)],
  ["file.modification-time", (file) => new Date(Math.floor(file.modified)).toISOString()],
]);

/** `whole` is set once the file has been read to its end. While it still has that size and time, it is not opened. */
type FilePosition = TextPosition & { readonly key: string; readonly path: string; readonly whole: string | null };
type FilesPosition = { readonly files: readonly FilePosition[]; readonly badRows: number | null };

const stampOf = (file: ListedFile): string => `${file.size}@${file.modified}`;

interface OpenFile {
  readonly file: ListedFile;
  readonly chunks: FileChunks;
  readonly input: ByteInput;
  readonly reader: TextReader;
}

function setUp(
  file: ListedFile,
  table: ConnectorTable,
  context: ConnectorContext,
  growing: boolean,
): TextSetup & { chunks: FileChunks } {
  const chunks = new FileChunks(file.path, file.size);
  const input = new ByteInput(chunks, {
    name: file.path,
    encoding: table.options.get("encoding"),
    live: false,
    growing,
  });
  return { chunks, input, table, context, likelyFormat: formatOfPath(file.path) };
}

export const monitorInterval = (table: ConnectorTable): number | undefined =>
  new Options(table.options).duration("source.monitor-interval");

/** The columns of the first file that has any. A table that is followed waits for one. */
export async function inferFiles(table: ConnectorTable, context: ConnectorContext): Promise<readonly Field[]> {
  const { clock, notify } = context.surroundings;
  const interval = monitorInterval(table);
  for (let round = 0; ; round++) {
    const files = await listFiles(table);
    for (const file of files ?? []) {
      const setup = setUp(file, table, context, interval !== undefined && file === files?.at(-1));
      const fields = await inferText(setup).finally(() => setup.input.close());
      if (fields.length > 0) return fields;
    }
    if (interval === undefined || context.signal.aborted)
      throw files ? nothingToInfer(pathOf(table)) : noSuchPath(pathOf(table));
    if (round === 0) notify({ level: "notice", message: `waiting for rows in ${pathOf(table)}, to infer its columns` });
    await clock.sleepUntil(clock.now() + Math.max(1, interval), context.signal);
  }
}

/** A file, a folder or a glob. Following one is resuming it again and again. */
export class FileSource implements Source {
  readonly live: boolean;
  kind: RowKind = INSERT;
  readonly #table: ConnectorTable;
  readonly #context: SourceContext;
  readonly #interval: number | undefined;
  readonly #badRows: BadRows;
  readonly #positions: Map<string, FilePosition>;
  /** Files that have something new, the next one last. */
  #queue: ListedFile[] = [];
  /** In a table that is followed, the last file: someone may be in the middle of a line of it. */
  #growing: string | undefined;
  /** What the growing file was like when it was last read. */
  #growingStamp: string | undefined;
  #current: OpenFile | undefined;
  #totalBytes = 0;
  #doneBytes = 0;

  private constructor(table: ConnectorTable, context: SourceContext) {
    const saved = context.saved as Partial<FilesPosition> | undefined;
    this.#table = table;
    this.#context = context;
    this.#interval = monitorInterval(table);
    this.live = this.#interval !== undefined;
    this.#badRows = new BadRows(table, context, saved?.badRows);
    this.#positions = new Map(saved?.files?.map((position) => [position.key, position]));
  }

  /** Refuses now, before anything is written, any file that has changed where it was already read. */
  static async open(table: ConnectorTable, context: SourceContext): Promise<FileSource> {
    const source = new FileSource(table, context);
    if (!(await source.#list())) {
      if (!source.live) throw noSuchPath(pathOf(table));
      context.surroundings.notify({ level: "notice", message: `waiting for ${pathOf(table)} to appear` });
    }
    for (const file of source.#queue)
      if (source.#positions.has(file.key)) await (await source.#open(file)).input.close();
    return source;
  }

  next(): Row | undefined {
    const reader = this.#current?.reader;
    if (reader === undefined) return undefined;
    const row = reader.next();
    this.kind = reader.kind;
    return row;
  }

  async fill(): Promise<boolean> {
    const { signal, surroundings } = this.#context;
    if (this.#current !== undefined) {
      if (await this.#current.reader.fill()) return true;
      await this.#finish(this.#current);
    }
    const file = this.#queue.pop();
    if (file !== undefined) {
      const opened = await this.#open(file);
      if (signal.aborted) await opened.input.close();
      else this.#current = opened;
    } else if (this.#interval !== undefined) {
      await surroundings.clock.sleepUntil(surroundings.clock.now() + Math.max(1, this.#interval), signal);
      await this.#list();
    }
    return file !== undefined || this.live;
  }

  place(): InputPlace | undefined {
    return this.#current?.reader.place();
  }

  position(): Json {
    const badRows = this.#badRows.length();
    if (this.#context.durableJob === undefined) return null;
    if (this.#current !== undefined) this.#remember(this.#current, null);
    return { files: [...this.#positions.values()], badRows } satisfies FilesPosition;
  }

  progress(): number | undefined {
    if (this.live || this.#totalBytes === 0) return undefined;
    return Math.min(1, (this.#doneBytes + (this.#current?.chunks.position ?? 0)) / this.#totalBytes);
  }

  async close(): Promise<void> {
    await this.#current?.input.close();
    this.#badRows.close();
  }

  async #list(): Promise<boolean> {
    const files = await listFiles(this.#table);
    this.#growing = this.live ? files?.at(-1)?.key : undefined;
    const isNew = (file: ListedFile): boolean => {
      const position = this.#positions.get(file.key);
      if (file.key === this.#growing && file.key + stampOf(file) === this.#growingStamp) return false;
      return position?.whole !== stampOf(file);
    };
    this.#queue = (files ?? []).filter(isNew).reverse();
    this.#totalBytes = this.#queue.reduce((sum, file) => sum + file.size, 0);
    return files !== undefined;
  }

  async #open(file: ListedFile): Promise<OpenFile> {
    const setup = setUp(file, this.#table, this.#context, file.key === this.#growing);
    const { input, chunks } = setup;
    if (this.live || this.#context.durableJob !== undefined) input.fingerprinted = FINGERPRINTED_BYTES;
    const reader = new TextReader({ ...setup, used: this.#context.used }, this.#badRows, (column) =>
      this.#metadata(column, file),
    );
    const position = this.#positions.get(file.key);
    const outcome = position === undefined ? "same" : await reader.resume(position);
    if (outcome === "same" || this.#context.signal.aborted) return { file, chunks, input, reader };
    await input.close();
    if (position?.path !== file.path) {
      // The table now has another path, where a file happens to have the same name.
      this.#positions.delete(file.key);
      return this.#open(file);
    }
    const what =
      outcome === "continued"
        ? `the last line of ${file.path} (line ${position.line}) went on after it was read as a row`
        : `${file.path} was rewritten after it was read up to line ${position.line}`;
    throw new JobError(what, {
      hint: "put the file back as it was and give new rows a new file or line, or start the job again with --fresh",
    });
  }

  async #finish(current: OpenFile): Promise<void> {
    const { file, input } = current;
    const isGrowing = file.key === this.#growing;
    if (this.live || this.#context.durableJob !== undefined) this.#remember(current, isGrowing ? null : stampOf(file));
    if (isGrowing) this.#growingStamp = file.key + stampOf(file);
    this.#doneBytes += file.size;
    this.#current = undefined;
    await input.close();
  }

  #remember({ file, reader }: OpenFile, whole: string | null): void {
    this.#positions.set(file.key, { ...reader.position(), key: file.key, path: file.path, whole });
  }

  #metadata({ type, metadata }: StoredColumn, file: ListedFile): Value {
    const { timeZone } = this.#context.settings;
    const reading = {
      decimalSeparator: null,
      dateOrder: null,
      options: new Options(new Map()),
      timeZone,
      strict: false,
    };
    return valueParser(type, reading)(FILE_METADATA.get(metadata?.key ?? "")?.(file) ?? "");
  }
}

/** The library as its users see it. */
import type { RowKind } from "../api/context.ts";
import type { Anything, Columns, DataType, RowOf, Value } from "../api/data-type.ts";
import type { Decimal } from "../api/decimal.ts";
import type { Notice } from "../core/errors.ts";
import type { JobFigures } from "../core/job-figures.ts";
import type { TableEnvironment } from "./table-types.ts";

export type { JobFigures };

/** A row of a result. Values have the forms that `t` gives their types, but a BIGINT beyond 2^53 is a bigint. */
export type Row = Record<string, Value>;

export interface Change<R = Row> {
  readonly kind: RowKind;
  readonly row: R;
}

/** The value of a `?`. A `Date` is a TIMESTAMP_LTZ(3), and `{ type, value }` is any type that `t` can make. */
export type Parameter =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Date
  | Decimal
  | readonly Parameter[]
  | { readonly type: DataType<Anything>; readonly value: unknown };

export interface OpenOptions {
  /** The SQLite file. Without one, nothing outlasts the process. */
  readonly file?: string;
  /** As `SET 'key' = 'value'`. */
  readonly settings?: Readonly<Record<string, string>>;
  /** The values of `${NAME}` in string literals. */
  readonly variables?: Readonly<Record<string, string>>;
  /** Listens for notices from the start, those about `settings` included. */
  readonly onNotice?: (notice: Notice) => void;
}

export interface JobOptions {
  /** Stops the job at a checkpoint. The call then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  /** With a database file, a name makes the job durable. */
  readonly name?: string;
  /** Discards what the job has saved. */
  readonly fresh?: boolean;
  /** The end of input finishes a durable job, where it would only pause it. */
  readonly drain?: boolean;
  /** Lets a changed job leave saved state or a sink behind. */
  readonly allowDroppedState?: boolean;
  /** Forgets the saved watermarks, and keeps the rest. */
  readonly resetWatermark?: boolean;
}

/** An INSERT or a statement set that runs in the background. */
export interface Job {
  figures(): JobFigures;
  /** Stops it at a checkpoint, and returns `done`. */
  stop(): Promise<"completed" | "stopped">;
  /** Tells whether the input ended or the job was stopped, and rejects if the job failed. */
  readonly done: Promise<"completed" | "stopped">;
}

/** A query's changes. It starts when the first is asked for, runs only as fast as they are taken, and can be read once. */
export interface Query<R = Row> extends AsyncIterable<Change<R>> {
  /** Runs it to its end, and gives the rows that are left when all changes have been applied. */
  toArray(): Promise<R[]>;
  /** Ends the iteration at a checkpoint, after the changes that lead up to it. Unlike `break`, this repeats nothing. */
  stop(): void;
  /** Undefined until its job has started. */
  figures(): JobFigures | undefined;
}

export interface SourceSchema<C extends Columns> {
  readonly columns: C;
  /** Event time: a timestamp column, and how late a row may come, in milliseconds or as text such as "5 s". */
  readonly watermark?: { readonly column: keyof C & string; readonly delay?: number | string };
  /** Table options, such as `scan.watermark.idle-advance`. */
  readonly options?: Readonly<Record<string, string>>;
}

export interface PushSchema<C extends Columns> extends SourceSchema<C> {
  /** The changes that may be written, "append" by default. "upsert" needs a `primaryKey`. */
  readonly changelog?: "append" | "retract" | "upsert";
  readonly primaryKey?: readonly (keyof C & string)[];
}

/** A row to write, in which nullable columns may be left out. */
export type InputRow<C extends Columns, R = RowOf<C>> = {
  [K in keyof R as null extends R[K] ? never : K]: R[K];
} & { [K in keyof R as null extends R[K] ? K : never]?: R[K] | undefined };

/** As a function, it is called for each job, with the number of rows that earlier runs of a durable job committed. */
export type Rows<R> = Iterable<R> | AsyncIterable<R> | ((committed: number) => Iterable<R> | AsyncIterable<R>);

export interface PushSource<R = Row> {
  /** Resolves once a checkpoint holds the row. It rejects if the row is wrong, or if the job ends first. */
  write(row: R, kind?: RowKind): Promise<void>;
  /** Ends the input, after the rows written so far. */
  end(): void;
}

export interface Database extends TableEnvironment {
  /** Runs one statement or a script, each statement to its end. `options` are for its last job. */
  execute(sql: string, parameters?: readonly Parameter[], options?: JobOptions): Promise<void>;
  /** Runs a statement that gives rows: a query, SHOW, DESCRIBE or EXPLAIN. `R` is not checked. */
  query<R = Row>(sql: string, parameters?: readonly Parameter[], options?: JobOptions): Query<R>;
  /** Starts an INSERT or a statement set, and resolves once it is running. */
  start(sql: string, parameters?: readonly Parameter[], options?: JobOptions): Promise<Job>;

  /** Makes a function of any kind callable by that name, until the database is closed. */
  createFunction(name: string, definition: object): void;
  /** Makes a temporary table whose rows come from an iterable. */
  createSource<C extends Columns>(name: string, schema: SourceSchema<C>, rows: Rows<InputRow<C>>): Promise<void>;
  /** Makes a temporary table whose rows are written one by one. One job at a time can read it. */
  createPushSource<C extends Columns>(name: string, schema: PushSchema<C>): Promise<PushSource<InputRow<C>>>;

  on(event: "notice", listener: (notice: Notice) => void): this;
  off(event: "notice", listener: (notice: Notice) => void): this;
  /** Stops every job at a checkpoint, and closes the file. */
  close(): Promise<void>;
}

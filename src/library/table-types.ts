/** The Table API as its users see it. */
import type { Anything, Columns, DataType, Infer, RowOf } from "../api/data-type.ts";
import type { ProcessTableFunction } from "../api/process-function.ts";
import type { Job, JobOptions, Parameter, Query, Row } from "./types.ts";

type Arguments = NonNullable<ProcessTableFunction["args"]>;
type Name<R> = keyof R & string;

/** A column, or one with its direction. */
export type Ordering<R> = Name<R> | { readonly column: Name<R>; readonly descending?: boolean };

export type TableInput = Table<Anything> | PartitionedTable<Anything, Anything>;

export interface SystemArguments {
  /** The event-time column, or one for each table. */
  readonly on_time?: string | readonly string[];
  /** Names the call's state. With a database file, it makes the job durable. */
  readonly uid?: string;
}

type HasDefault = { readonly types?: { hasInitial: true } };

/** A function's arguments by name. One with a default may be left out, and so may a table that is passed otherwise. */
export type ScalarArguments<A> = {
  readonly [K in keyof A as A[K] extends { sql: string } ? (A[K] extends HasDefault ? never : K) : never]: Infer<A[K]>;
} & {
  readonly [K in keyof A as A[K] extends { sql: string } & HasDefault ? K : never]?: Infer<A[K]>;
} & SystemArguments;

type TableArguments<A> = { readonly [K in keyof A as A[K] extends { sql: string } ? never : K]: TableInput };

/** For a function that is known only by its name. */
export type UntypedArguments = { readonly [name: string]: Parameter | TableInput | undefined } & SystemArguments;

/** The function's own columns. Which others a call gives depends on the call. */
export type OutputRow<O> = (O extends DataType<infer T>
  ? T extends Record<string, unknown>
    ? T
    : { EXPR$0: T }
  : O extends Columns
    ? RowOf<O>
    : unknown) &
  Row;

type OptionalIfEmpty<Given> = Record<never, never> extends Given ? [args?: Given] : [args: Given];

export interface Processable<Key> {
  /** Calls a process table function with this as its first table. */
  process<A extends Arguments, O>(
    definition: ProcessTableFunction<A, Anything, O>,
    ...args: OptionalIfEmpty<ScalarArguments<NoInfer<A>> & Partial<TableArguments<NoInfer<A>>>>
  ): Table<Key & OutputRow<O>>;
  process(name: string, args?: UntypedArguments): Table<Key & Row>;
}

export interface PartitionedTable<R, K extends keyof R> extends Processable<Pick<R, K>> {
  /** Has the function see each key's rows in this order, which starts with the event time. */
  orderBy(...columns: Ordering<R>[]): PartitionedTable<R, K>;
}

export interface GroupedTable {
  /** The grouping columns and aggregates, in SQL. */
  select<S = Row>(list: string, parameters?: readonly Parameter[]): Table<S>;
}

/** A query that has not run yet. Every method leaves it as it is, so one table can start many pipelines. */
export interface Table<R = Row> extends Processable<unknown> {
  /** Renames the columns, in order. */
  as<const N extends string>(...names: N[]): Table<Record<N, Row[string]>>;
  /** A select list in SQL, such as `"name, score * 2 AS doubled"`. */
  select<S = Row>(list: string, parameters?: readonly Parameter[]): Table<S>;
  /** A condition in SQL, such as `"score > ?"`. */
  filter(condition: string, parameters?: readonly Parameter[]): Table<R>;
  groupBy(...columns: Name<R>[]): GroupedTable;
  partitionBy<K extends Name<R>>(...columns: K[]): PartitionedTable<R, K>;
  orderBy(...columns: Ordering<R>[]): Table<R>;
  limit(rows: number): Table<R>;
  unionAll(other: Table<R>): Table<R>;

  execute(options?: JobOptions): Query<R>;
  toArray(options?: JobOptions): Promise<R[]>;
  insertInto(table: string): Pipeline;
  explain(): Promise<string>;
}

/** An INSERT that has not run yet. */
export interface Pipeline {
  /** Runs it to its end. */
  execute(options?: JobOptions): Promise<void>;
  /** Runs it in the background. */
  start(options?: JobOptions): Promise<Job>;
}

export interface TableEnvironment {
  /** A table or a view, named as in SQL. `R` is not checked. */
  from<R = Row>(name: string): Table<R>;
  /** Objects give their own column names. Arrays and single values give `f0`, `f1` and so on. */
  fromValues(rows: readonly (Parameter | Readonly<Record<string, Parameter>>)[]): Table;
  /** Any query, for what the other methods cannot say. */
  fromSql<R = Row>(sql: string, parameters?: readonly Parameter[]): Table<R>;
  /** Calls a process table function with all its tables, if it has any, among the arguments. */
  fromCall<A extends Arguments, O>(
    definition: ProcessTableFunction<A, Anything, O>,
    ...args: OptionalIfEmpty<ScalarArguments<NoInfer<A>> & TableArguments<NoInfer<A>>>
  ): Table<OutputRow<O>>;
  fromCall(name: string, args?: UntypedArguments): Table;
}

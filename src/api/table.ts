import type { Columns, RowOf, Value } from "./data-type.ts";

export interface TableArgument<R = unknown, Timed extends boolean = boolean> {
  /** For the compiler only. */
  readonly types?: { row: R; timed: Timed };
}

export interface RowTableOptions<C extends Columns, Timed extends boolean> {
  /**
   * The columns that the function reads. A row also carries any others that the table has.
   * They are found by name, inside nested rows too, and widened (INT to DOUBLE, say) when the call is planned, which
   * fails if one is missing or of another type. A NULL in one that is not `.nullable()` fails the job.
   * The others arrive in the form that `t` gives their type, but a BIGINT beyond 2^53 is a bigint.
   */
  columns?: C;
  /** A call must name this table's event time in `on_time`, so `ctx.time` is never null. */
  requireOnTime?: Timed;
  /** Every column of the current row comes before the function's own in the result. */
  passColumnsThrough?: boolean;
  /** The table may be updating, and `ctx.rowKind` tells which change a row is. */
  supportUpdates?: boolean;
  /** An update arrives as -U with the old row and then +U, never as +U alone. */
  requireUpdateBefore?: boolean;
  /** A delete carries the whole row, not only its key. */
  requireFullDelete?: boolean;
}

export interface SetTableOptions<C extends Columns, Timed extends boolean> extends RowTableOptions<C, Timed> {
  /** A call may leave out PARTITION BY, which makes the whole table one partition. */
  optionalPartitionBy?: boolean;
}

interface BroadcastTableOptions<C extends Columns, Timed extends boolean>
  extends Omit<RowTableOptions<C, Timed>, "passColumnsThrough"> {
  /** After its call without a key, each row is also delivered to every key that holds state. */
  notifyStatefulSets?: boolean;
}

type InputRow<C extends Columns> = [keyof C] extends [never]
  ? { readonly [column: string]: Value }
  : Readonly<RowOf<C>>;

export type Semantics = "row" | "set" | "broadcast";

/** What a `TableArgument` is at run time. Its options are checked when the function is loaded. */
export interface TableDeclaration extends TableArgument<never, never> {
  readonly semantics: Semantics;
  readonly options: object;
}

interface Tables {
  /** Each row stands alone, without keyed state or timers. */
  row<C extends Columns = Record<never, never>, const Timed extends boolean = false>(
    options?: RowTableOptions<C, Timed>,
  ): TableArgument<InputRow<C>, Timed>;
  /** The rows of one PARTITION BY key share state and timers. */
  set<C extends Columns = Record<never, never>, const Timed extends boolean = false>(
    options?: SetTableOptions<C, Timed>,
  ): TableArgument<InputRow<C>, Timed>;
  /** Its rows have no key, and write the broadcast state that all keys read. */
  broadcast<C extends Columns = Record<never, never>, const Timed extends boolean = false>(
    options?: BroadcastTableOptions<C, Timed>,
  ): TableArgument<InputRow<C>, Timed>;
}

const declare =
  (semantics: Semantics) =>
  (options: object = {}): TableDeclaration => ({ semantics, options });

/** The kinds of table argument. */
export const table: Tables = { row: declare("row"), set: declare("set"), broadcast: declare("broadcast") };

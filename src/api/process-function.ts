import type { ChangelogMode } from "../core/changes.ts";
import type { EvalContext, TableSemantics, TimerContext } from "./context.ts";
import type { Anything, Columns, DataType, Infer } from "./data-type.ts";
import type { StateEntry } from "./state.ts";
import type { TableArgument } from "./table.ts";

type Arguments = Record<string, DataType<Anything> | TableArgument<Anything>>;
type States = Record<string, StateEntry<Anything>>;
export type None = Record<never, never>;

type ScalarNames<A> = { [K in keyof A]: A[K] extends { sql: string } ? K : never }[keyof A];
type TableNames<A> = Exclude<keyof A, ScalarNames<A>>;
export type ScalarValues<A> = { readonly [K in ScalarNames<A>]: Infer<A[K]> };

type RowOfTable<T> = T extends TableArgument<infer R> ? R : never;
/** A union with one member for each table, in which the others are null. Testing one therefore narrows the rest. */
type TableRows<A> = [TableNames<A>] extends [never]
  ? None
  : {
      [Live in TableNames<A>]: { readonly [K in TableNames<A>]: K extends Live ? RowOfTable<A[K]> : null };
    }[TableNames<A>];

type StateValues<S> = { readonly [K in keyof S]: S[K] extends StateEntry<infer V> ? V : never };

type TimeOf<A> = [TableNames<A>] extends [never]
  ? null
  : A[TableNames<A>] extends TableArgument<Anything, true>
    ? number
    : number | null;

/** A row to emit, in which nullable columns are optional. */
type Emitted<C extends Columns> = { [K in keyof C as null extends Infer<C[K]> ? never : K]: Infer<C[K]> } & {
  [K in keyof C as null extends Infer<C[K]> ? K : never]?: Infer<C[K]> | undefined;
};
export type OutputOf<O> = O extends { sql: string } ? Infer<O> : O extends Columns ? Emitted<O> : never;

/** What the planner knows of one call. An `output` function refuses the call by throwing. */
export interface Call<A> {
  readonly args: ScalarValues<A>;
  table(name: TableNames<A> & string): TableSemantics;
}

export interface ProcessTableFunction<A extends Arguments = Arguments, S extends States = States, O = unknown> {
  /** What DESCRIBE FUNCTION shows. */
  description?: string;
  /** In the order of a positional call. Every function also takes `on_time` and `uid`, after these. */
  args?: A;
  state?: S;
  /**
   * The function's own columns, or one type: a row type gives its fields, and any other the column EXPR$0.
   * A function computes either from the call.
   */
  output: O | ((call: Call<A>) => O);
  /** The changes it emits, "append" by default. A function may choose by the inputs and by what the consumer needs. */
  changelogMode?: ChangelogMode | ((modes: { inputs: ChangelogMode[]; required: ChangelogMode }) => ChangelogMode);
  /** Handles one input row, or runs just once if there is no table argument. It cannot be async or a generator. */
  eval(
    ctx: EvalContext<OutputOf<O>, keyof S & string, TimeOf<A>>,
    state: StateValues<S>,
    args: ScalarValues<A> & TableRows<A>,
  ): Synchronous;
  /** Handles a timer that has fired. */
  onTimer?(ctx: TimerContext<OutputOf<O>, keyof S & string>, state: StateValues<S>, args: ScalarValues<A>): Synchronous;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a plain `void` would let an async function through
export type Synchronous = void | undefined;

/** Declares a process table function. Arguments, state and output are written once, and the callbacks' types follow. */
export function defineProcessTableFunction<
  O extends Columns | DataType<Anything>,
  A extends Arguments = None,
  S extends States = None,
>(definition: ProcessTableFunction<A, S, O>): ProcessTableFunction<A, S, O> {
  return definition;
}

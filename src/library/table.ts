/**
 * The Table API. A table is a way to write a query, which the parser then reads like any other. So the two ways of
 * asking share one syntax tree and one set of rules, and an error can point into the SQL.
 */
import { QueryError } from "../core/errors.ts";
import { quoteIdentifier } from "../core/types.ts";
import { parseExpression, parseScript, textOf } from "../parser/index.ts";
import { type Callee, callSql, columnList, type Fragment, join, listed, placeholder, quotedName } from "./calls.ts";
import type { GroupedTable, Ordering, PartitionedTable, Pipeline, Table } from "./table-types.ts";
import type { Job, JobOptions, Parameter, Query, Row } from "./types.ts";
import { declaredSpec, literalOf, literalsOf } from "./values.ts";

/** Writing may have to load a function, and waits until the table is run. */
export type Writer = () => Promise<Fragment>;

/** What tables need of their database. */
export interface TableHost {
  callee(definition: string | object): Promise<Callee>;
  query<R>(write: Writer, options?: JobOptions): Query<R>;
  execute(write: Writer, options?: JobOptions): Promise<void>;
  start(write: Writer, options?: JobOptions): Promise<Job>;
}

type Arguments = Readonly<Record<string, unknown>>;

/** A table, or one with PARTITION BY: what a call can take. */
abstract class Argument {
  readonly host: TableHost;

  constructor(host: TableHost) {
    this.host = host;
  }

  abstract asArgument(): Promise<Fragment>;

  process(definition: string | object, args: Arguments = {}): LibraryTable<never> {
    return tableOfCall(this.host, definition, args, this);
  }
}

export class LibraryTable<R> extends Argument implements Table<R> {
  readonly write: Writer;
  /** Set while it is nothing but a named table, which needs no subquery around it. */
  readonly #name: string | undefined;

  constructor(host: TableHost, write: Writer, name?: string) {
    super(host);
    this.write = write;
    this.#name = name;
  }

  async asArgument(): Promise<Fragment> {
    return this.#name === undefined ? subquery(await this.write()) : join(`TABLE ${this.#name}`);
  }

  as(...names: string[]): LibraryTable<never> {
    return this.#derive((from) => join("SELECT * FROM ", from, ` AS renamed (${columnList(names)})`));
  }

  select(list: string, parameters: readonly Parameter[] = []): LibraryTable<never> {
    return this.#derive((from) => join(selectList(list, parameters), "FROM ", from));
  }

  filter(condition: string, parameters: readonly Parameter[] = []): LibraryTable<R> {
    const where = (): Fragment => {
      parseExpression({ text: condition });
      return { text: `${condition}\n`, parameters: literalsOf(parameters) };
    };
    return this.#narrow(() => join("WHERE ", where()));
  }

  groupBy(...columns: string[]): GroupedTable {
    return {
      select: (list, parameters = []) =>
        this.#derive((from) => join(selectList(list, parameters), "FROM ", from, ` GROUP BY (${columnList(columns)})`)),
    };
  }

  partitionBy<K extends keyof R & string>(...columns: K[]): PartitionedTable<R, K> {
    return new Partitioned(this, columns, []);
  }

  orderBy(...columns: Ordering<R>[]): LibraryTable<R> {
    const { write } = this.#narrow(() => join(orderClause(columns)));
    const sorted = new LibraryTable<R>(this.host, async () => ({ ...(await write()), sorted: true }));
    // A subquery has no order, so the limit belongs in the same query.
    sorted.limit = (rows) => this.#narrow(() => join(orderClause(columns), limitClause(rows)));
    return sorted;
  }

  limit(rows: number): LibraryTable<R> {
    return this.#narrow(() => limitClause(rows));
  }

  unionAll(other: Table<R>): LibraryTable<R> {
    return new LibraryTable(this.host, async () => {
      if (!(other instanceof LibraryTable)) throw new QueryError("unionAll takes a table");
      const first = await this.write();
      return {
        ...join(subquery(first), " UNION ALL ", subquery(await ownedBy(this.host, other).write())),
        declared: first.declared,
      };
    });
  }

  execute(options?: JobOptions): Query<R> {
    return this.host.query(this.write, options);
  }

  toArray(options?: JobOptions): Promise<R[]> {
    return this.execute(options).toArray();
  }

  insertInto(table: string): Pipeline {
    const write: Writer = async () => join(`INSERT INTO ${quotedName(table)} `, await this.write());
    return {
      execute: (options) => this.host.execute(write, options),
      start: (options) => this.host.start(write, options),
    };
  }

  async explain(): Promise<string> {
    const lines = await this.host.query<Row>(async () => join("EXPLAIN ", await this.write())).toArray();
    return lines.map(({ plan }) => plan).join("\n");
  }

  #derive<S>(query: (from: Fragment) => Fragment): LibraryTable<S> {
    return new LibraryTable(this.host, async () => {
      const inner = await this.write();
      const from = this.#name === undefined ? subquery(inner) : join(this.#name);
      return query({ ...from, declared: inner.declared });
    });
  }

  /** The same columns, with a clause after FROM. */
  #narrow(clause: () => Fragment): LibraryTable<R> {
    return this.#derive((from) => ({ ...join("SELECT * FROM ", from, " ", clause()), declared: from.declared }));
  }
}

class Partitioned<R, K extends keyof R & string> extends Argument implements PartitionedTable<R, K> {
  readonly #table: LibraryTable<R>;
  readonly #key: readonly K[];
  readonly #order: readonly Ordering<R>[];

  constructor(table: LibraryTable<R>, key: readonly K[], order: readonly Ordering<R>[]) {
    super(table.host);
    this.#table = table;
    this.#key = key;
    this.#order = order;
  }

  orderBy(...columns: Ordering<R>[]): PartitionedTable<R, K> {
    return new Partitioned(this.#table, this.#key, columns);
  }

  async asArgument(): Promise<Fragment> {
    return join(await this.#table.asArgument(), argumentClauses(this.#key, this.#order));
  }
}

function subquery(query: Fragment): Fragment {
  if (!query.sorted) return join("(", query, ")");
  throw new QueryError("the step after orderBy would lose the order", {
    hint: "call orderBy last, or just before limit; for a function, write partitionBy(...).orderBy(...)",
  });
}

const orderItems = (columns: readonly Ordering<Row>[]): string =>
  columns
    .map((item) =>
      typeof item === "string"
        ? quoteIdentifier(item)
        : quoteIdentifier(item.column) + (item.descending ? " DESC" : ""),
    )
    .join(", ");

const orderClause = (columns: readonly Ordering<Row>[]): string => `ORDER BY ${orderItems(columns)}`;
const limitClause = (rows: number): Fragment => join(" LIMIT ", placeholder(literalOf(rows, "the limit")));

/** What follows a table in a call. */
export const argumentClauses = (key: readonly string[], order: readonly Ordering<Row>[]): string =>
  (key.length > 0 ? ` PARTITION BY (${columnList(key)})` : "") +
  (order.length > 0 ? ` ORDER BY (${orderItems(order)})` : "");

/** Parsed by itself first, so that it is a select list and nothing more. */
function selectList(list: string, parameters: readonly Parameter[]): Fragment {
  const text = `SELECT ${list}\n`;
  const [statement, ...others] = parseScript({ text });
  if (others.length > 0 || statement.kind !== "query" || statement.query.kind !== "select" || statement.query.from) {
    throw new QueryError("select takes a list of expressions", {
      span: statement.span,
      hint: "fromSql takes a whole query",
    });
  }
  return { text, parameters: literalsOf(parameters) };
}

function ownedBy<T extends Argument>(host: TableHost, table: T): T {
  if (table.host === host) return table;
  throw new QueryError("these tables belong to different databases");
}

export function tableOfName<R>(host: TableHost, name: string): LibraryTable<R> {
  const quoted = quotedName(name);
  return new LibraryTable(host, async () => join(`SELECT * FROM ${quoted}`), quoted);
}

export function tableOfSql<R>(host: TableHost, text: string, parameters: readonly Parameter[]): LibraryTable<R> {
  const [statement, other] = parseScript({ text });
  if (statement?.kind !== "query" || other)
    throw new QueryError("fromSql takes one query", { span: (other ?? statement)?.span });
  const query = { text: textOf(statement), parameters: literalsOf(parameters) };
  return new LibraryTable(host, async () => query);
}

export function tableOfValues(host: TableHost, given: readonly unknown[]): LibraryTable<Row> {
  if (given.length === 0) throw new QueryError("fromValues needs a row to take its columns from");
  const isRecord = (row: unknown): boolean =>
    Object(row) === row &&
    Object.prototype.toString.call(row) === "[object Object]" &&
    !("dividedBy" in Object(row)) &&
    !declaredSpec(row);
  const records = given.map((row): Arguments => {
    if (isRecord(row)) return row as Arguments;
    return Object.fromEntries((Array.isArray(row) ? row : [row]).map((value, index) => [`f${index}`, value]));
  });
  const names = [...new Set(records.flatMap((record) => Object.keys(record)))];
  const rows = records.map((record, index) => {
    const cell = (name: string): unknown => (Object.hasOwn(record, name) ? (record[name] ?? null) : null);
    return join(
      "ROW(",
      listed(names.map((name) => placeholder(literalOf(cell(name), `'${name}' of row ${index + 1}`)))),
      ")",
    );
  });
  const query = join("SELECT * FROM (VALUES ", listed(rows), `) AS given (${columnList(names)})`);
  return new LibraryTable(host, async () => query);
}

/** `first` goes to the function's first table argument. */
export function tableOfCall(
  host: TableHost,
  definition: string | object,
  args: Arguments,
  first?: Argument,
): LibraryTable<never> {
  return new LibraryTable(host, async () => {
    const callee = await host.callee(definition);
    const tables = new Map<string, Fragment>();
    if (first) {
      const name = callee.described ? callee.described.parameters.find(({ kind }) => kind === "table")?.name : "input";
      if (name === undefined)
        throw new QueryError(`${callee.described?.name} takes no table`, { hint: "call it with fromCall" });
      if (args[name] !== undefined)
        throw new QueryError(`the argument '${name}' is already the table that process is called on`);
      tables.set(name, await first.asArgument());
    }
    for (const [name, value] of Object.entries(args)) {
      if (value instanceof Argument) tables.set(name, await ownedBy(host, value).asArgument());
    }
    return callSql(callee, tables, Object.fromEntries(Object.entries(args).filter(([name]) => !tables.has(name))));
  });
}

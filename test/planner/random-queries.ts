/** Random queries in two dialects, ours and SQLite's. Every relation has the three INT columns a, b and c. */

/** A whole number from 0 up to `bound`. */
export type Draw = (bound: number) => number;

/** Text for both engines. Where they differ it holds `«ours‖SQLite's»`, which may nest. */
type Sql = string;

const either = (ours: Sql, sqlite: Sql): Sql => `«${ours}‖${sqlite}»`;

export function inDialect(sql: Sql, dialect: "ours" | "sqlite"): string {
  const chosen = sql.replace(/«([^«»‖]*)‖([^«»‖]*)»/g, dialect === "ours" ? "$1" : "$2");
  return chosen === sql ? sql : inDialect(chosen, dialect);
}

export class QueryGenerator {
  readonly #draw: Draw;
  readonly #tables: readonly string[];
  /** Those of them that are only appended to, and so have an order of arrival. */
  readonly #appended: readonly string[];
  #aliases = 0;

  constructor(draw: Draw, tables: readonly string[], appended: readonly string[]) {
    this.#draw = draw;
    this.#tables = tables;
    this.#appended = appended;
  }

  query(depth: number): Sql {
    const [x, y] = [this.#alias(), this.#alias()];
    const from = (alias: string): Sql => `${this.#relation(depth - 1)} AS ${alias}`;
    const select = (values: readonly Sql[]): Sql =>
      `SELECT ${values.map((value, at) => `${value} AS ${"abc"[at]}`).join(", ")}`;
    const values = (...aliases: string[]): Sql[] => [0, 1, 2].map(() => this.#value(aliases));
    const where = (...aliases: string[]): Sql => (this.#draw(2) ? ` WHERE ${this.#condition(aliases)}` : "");
    return this.#pick<() => Sql>(
      () => `${select(values(x))} FROM ${from(x)}${where(x)}`,
      () => `${select(values(x)).replace("SELECT", "SELECT DISTINCT")} FROM ${from(x)}`,
      () => {
        const key = this.#column([x]);
        const having = this.#draw(2) ? ` HAVING ${this.#aggregate([x])} ${this.#operator()} ${this.#draw(4)}` : "";
        return `${select([key, this.#aggregate([x]), this.#aggregate([x])])} FROM ${from(x)}${where(x)} GROUP BY ${key}${having}`;
      },
      // In streaming mode an aggregate of no rows has no row.
      () => `${select([0, 1, 2].map(() => this.#aggregate([x])))} FROM ${from(x)} HAVING COUNT(*) > 0`,
      () => {
        const join = this.#pick("JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN");
        return `${select(values(x, y))} FROM ${from(x)} ${join} ${from(y)} ON ${this.#link([x], y)}${where(x, y)}`;
      },
      () => `${select(values(x, y))} FROM ${from(x)}, ${from(y)} WHERE ${this.#link([x], y)}`,
      () => {
        const join = `${this.#pick("", "LEFT", "RIGHT", "FULL")} JOIN`;
        return `${select(["a", this.#value([x], "bc"), this.#value([y], "bc")])} FROM ${from(x)} ${join} ${from(y)} USING (a)`;
      },
      () =>
        `SELECT * FROM ${from(x)} ${this.#pick("UNION", "UNION ALL", "INTERSECT", "EXCEPT")} SELECT * FROM ${from(y)}`,
      () => {
        const operator = this.#pick("INTERSECT", "EXCEPT");
        const sides = [from(x), from(y)];
        const numbered = sides.map((side) => `SELECT *, ROW_NUMBER() OVER (PARTITION BY a, b, c) FROM ${side}`);
        return either(
          sides.map((side) => `SELECT * FROM ${side}`).join(` ${operator} ALL `),
          `SELECT a, b, c FROM (${numbered.join(` ${operator} `)})`,
        );
      },
      () => {
        const ranked = `SELECT *, ROW_NUMBER() OVER (PARTITION BY ${this.#column([x])} ORDER BY ${this.#order()}) AS n FROM ${from(x)}`;
        return `SELECT a, b, ${this.#pick("c", "CAST(n AS INT) AS c")} FROM (${ranked}) WHERE n <= ${1 + this.#draw(3)}`;
      },
      () => {
        const order = `${either("PROCTIME()", "rowid")} ${this.#pick("ASC", "DESC")}`;
        const ranked = `SELECT *, ROW_NUMBER() OVER (PARTITION BY ${this.#column([x])} ORDER BY ${order}) AS n`;
        return `SELECT a, b, c FROM (${ranked} FROM ${this.#pick(...this.#appended)} AS ${x}) WHERE n = 1`;
      },
      () => `SELECT * FROM ${from(x)} ORDER BY ${this.#order()} LIMIT ${1 + this.#draw(3)} OFFSET ${this.#draw(2)}`,
      () =>
        `WITH ${y} AS (${this.query(depth - 1)}) SELECT * FROM ${y}${where(y)} UNION ALL ${select(values(y))} FROM ${y}${where(y)}`,
      () => `SELECT * FROM ${from(x)} WHERE ${this.#subqueryCondition([x], depth - 1)}`,
      () => `SELECT * FROM ${from(x)} WHERE ${this.#subqueryCondition([x], depth - 1)} OR ${this.#condition([x])}`,
      () => {
        const test = `CASE ${this.#subqueryCondition([x], depth - 1)} WHEN TRUE THEN 1 WHEN FALSE THEN 0 END`;
        return `${select([this.#column([x]), test, this.#scalarSubquery([x], depth - 1)])} FROM ${from(x)}`;
      },
    )();
  }

  #pick<T>(...choices: T[]): T {
    return choices[this.#draw(choices.length)];
  }

  #alias(): string {
    return `t${this.#aliases++}`;
  }

  #relation(depth: number): Sql {
    return depth > 0 && this.#draw(4) > 0 ? `(${this.query(depth)})` : this.#pick(...this.#tables);
  }

  #column(aliases: readonly string[], names = "abc"): Sql {
    return `${this.#pick(...aliases)}.${this.#pick(...names)}`;
  }

  #value(aliases: readonly string[], names?: string): Sql {
    const column = this.#column(aliases, names);
    return this.#pick(column, column, column, `${column} + ${this.#column(aliases, names)}`, `COALESCE(${column}, 1)`);
  }

  #operator(): Sql {
    return this.#pick("=", "<>", "<", "<=", ">", ">=");
  }

  /** All columns, so that rows which tie are the same row. */
  #order(): Sql {
    return [...this.#pick("abc", "bca", "cba")].map((name) => `${name} ${this.#pick("ASC", "DESC")}`).join(", ");
  }

  #aggregate(aliases: readonly string[]): Sql {
    const value = this.#value(aliases);
    const count = `CAST(COUNT(${this.#pick("*", value, `DISTINCT ${value}`)}) AS INT)`;
    const filtered = (): Sql =>
      `SUM(DISTINCT ${this.#column(aliases, "a")}) FILTER (WHERE ${this.#condition(aliases)})`;
    return this.#draw(5) === 4 ? filtered() : this.#pick(count, `SUM(${value})`, `MIN(${value})`, `MAX(${value})`);
  }

  #condition(aliases: readonly string[]): Sql {
    return this.#pick<() => Sql>(
      () => `${this.#value(aliases)} ${this.#operator()} ${this.#draw(4)}`,
      () => `${this.#value(aliases)} ${this.#operator()} ${this.#value(aliases)}`,
      () => `${this.#column(aliases)} IS ${this.#pick("", "NOT ")}NULL`,
      () => `${this.#column(aliases)} ${this.#pick("", "NOT ")}IN (1, 2)`,
      () =>
        `${this.#pick("", "NOT ")}(${this.#condition(aliases)} ${this.#pick("AND", "OR")} ${this.#condition(aliases)})`,
    )();
  }

  /** A condition between `inner` and the tables of `outer`. */
  #link(outer: readonly string[], inner: string): Sql {
    const operator = this.#pick("=", "=", "=", "IS NOT DISTINCT FROM", this.#operator());
    const link = `${this.#value(outer)} ${operator} ${this.#value([inner])}`;
    return this.#draw(3) ? link : `${link} AND ${this.#condition([...outer, inner])}`;
  }

  /** A query of one column, `v`, that may read the tables of `outer`. */
  #subquery(outer: readonly string[], depth: number): Sql {
    const x = this.#alias();
    const conditions = this.#draw(4) ? [this.#link(outer, x)] : [this.#condition([x])];
    if (depth > 0 && this.#draw(3) === 0) conditions.push(this.#subqueryCondition([...outer, x], depth - 1));
    const rows = `FROM ${this.#relation(depth)} AS ${x} WHERE ${conditions.join(" AND ")}`;
    return this.#pick<() => Sql>(
      () => `SELECT ${this.#value([x])} AS v ${rows}`,
      () => `SELECT ${this.#value([x, ...outer])} AS v ${rows}`,
      () => `SELECT ${this.#aggregate([x])} AS v ${rows} GROUP BY ${this.#column([x])}`,
      () => `SELECT ${this.#value([x])} AS v ${rows} ORDER BY v DESC LIMIT 2`,
      () => `SELECT 1 AS v ${rows} LIMIT ${this.#draw(3)} OFFSET ${this.#draw(2)}`,
      () => `SELECT v FROM (SELECT ${this.#value([x])} AS v ${rows}) WHERE v IS NOT NULL`,
      () => `SELECT ${this.#value([x])} AS v ${rows} ${this.#pick("UNION", "EXCEPT")} SELECT ${this.#column(outer)}`,
    )();
  }

  #subqueryCondition(outer: readonly string[], depth: number): Sql {
    const query = this.#subquery(outer, depth);
    const [value, not] = [this.#value(outer), this.#pick("", "NOT ")];
    const comparison = `${value} ${this.#operator()}`;
    const has = (outcome: Sql): Sql => `EXISTS (SELECT 1 FROM (${query}) WHERE (${comparison} v) IS ${outcome})`;
    const quantified = (word: Sql, decisive: Sql): Sql =>
      either(
        `(${comparison} ${word} (${query}))`,
        `CASE WHEN ${has(decisive)} THEN ${decisive} WHEN ${has("NULL")} THEN NULL ELSE NOT ${decisive} END`,
      );
    return this.#pick<() => Sql>(
      () => `(${not}EXISTS (${query}))`,
      () => `(${value} ${not}IN (${query}))`,
      () => quantified("SOME", "TRUE"),
      () => quantified("ALL", "FALSE"),
      () => `(${comparison} ${this.#scalarSubquery(outer, depth)})`,
    )();
  }

  #scalarSubquery(outer: readonly string[], depth: number): Sql {
    const x = this.#alias();
    const from = `FROM ${this.#relation(depth)} AS ${x}`;
    return this.#pick<() => Sql>(
      () => `(SELECT MAX(${this.#value([x])}) ${from})`,
      () => `(SELECT ${this.#aggregate([x])} ${from} WHERE ${this.#link(outer, x)})`,
      () => `(SELECT ${this.#value([x])} AS v ${from} WHERE ${this.#link(outer, x)} ORDER BY v LIMIT 1)`,
    )();
  }
}

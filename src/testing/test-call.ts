/** From a test's arguments to the tables and the statement that it runs. */
import { requireFields, t } from "../api/data-type.ts";
import { type RowSpec, rowSpec } from "../api/type-spec.ts";
import { QueryError } from "../core/errors.ts";
import { quoteIdentifier } from "../core/types.ts";
import { callSql, type Fragment, join } from "../library/calls.ts";
import type { Schema } from "../library/source-tables.ts";
import { argumentClauses } from "../library/table.ts";
import type { ProcessFunction, TableParameter } from "../plan/functions.ts";
import type { TestTable } from "./types.ts";

export const UID = "tested";

export type Arguments = Readonly<Record<string, unknown>>;

export interface TableDefinition {
  readonly name: string;
  readonly spec: RowSpec;
  readonly schema: Omit<Schema, "columns">;
}

const tableParameters = ({ parameters }: ProcessFunction): TableParameter[] =>
  parameters.filter((parameter) => parameter.kind === "table");

const testTable = (args: Arguments, name: string): TestTable => args[name] ?? {};

/** One table for each table argument, and of the same name. */
export function tablesOf(described: ProcessFunction, args: Arguments): TableDefinition[] {
  return tableParameters(described).map(({ name, columns: declared }) => {
    const {
      columns = {},
      partitionBy = [],
      orderBy = [],
      watermarkDelay,
      changelog,
      primaryKey,
    } = testTable(args, name);
    const fields = new Map(
      [...declared.fields, ...requireFields(columns, `the columns of '${name}'`)].map((field) => [field.name, field]),
    );
    const ordered = orderBy.slice(0, 1).map((item) => (typeof item === "string" ? item : item.column));
    const times = [args.on_time ?? ordered].flat().map(String);
    const time = times.find((column) => fields.has(column)) ?? (times.length === 1 ? times[0] : undefined);
    if (time !== undefined && !fields.has(time)) fields.set(time, requireFields({ [time]: t.timestamp() }, name)[0]);
    const untyped = [partitionBy].flat().find((column) => !fields.has(column));
    if (untyped !== undefined || fields.size === 0) {
      throw new QueryError(`the table '${name}' has no column${untyped === undefined ? "s" : ` '${untyped}'`}`, {
        hint: `declare it, as in ${name}: { columns: { ${untyped ?? "id"}: t.string() } }`,
      });
    }
    const watermark =
      time === undefined ? undefined : { column: time, delay: watermarkDelay ?? Number.POSITIVE_INFINITY };
    return { name, spec: rowSpec([...fields.values()]), schema: { watermark, changelog, primaryKey } };
  });
}

export function callOf(described: ProcessFunction, args: Arguments): Fragment {
  const tables = new Map(
    tableParameters(described).map(({ name }) => {
      const { partitionBy = [], orderBy = [] } = testTable(args, name);
      return [name, join(`TABLE ${quoteIdentifier(name)}`, argumentClauses([partitionBy].flat(), orderBy))];
    }),
  );
  const values = Object.fromEntries(Object.entries(args).filter(([name]) => !tables.has(name)));
  return callSql({ name: quoteIdentifier(described.name), described, anonymous: false }, tables, {
    ...values,
    uid: UID,
  });
}

import { type Field, quoteIdentifier } from "../core/types.ts";
import type { SortKey } from "../core/values.ts";
import { describe } from "../expressions/describe.ts";
import type { Expression } from "../expressions/expression.ts";

export const describeName = (name: string): string =>
  /^[\p{L}_$][\p{L}\d_$]*$/u.test(name) ? name : quoteIdentifier(name);

/** A column by its name, and by its position too where an earlier column has that name. */
function describeColumn(position: number, columns: readonly Field[]): string {
  const { name } = columns[position];
  return describeName(name) + (columns.findIndex((column) => column.name === name) < position ? `#${position}` : "");
}

export const describeColumns = (positions: readonly number[], columns: readonly Field[]): string =>
  `[${positions.map((position) => describeColumn(position, columns)).join(", ")}]`;

export function describeOrder(order: readonly SortKey[], columns: readonly Field[]): string {
  const keys = order.map(({ index, descending, nullsFirst }) => {
    const nulls = nullsFirst === descending ? ` NULLS ${nullsFirst ? "FIRST" : "LAST"}` : "";
    return `${describeColumn(index, columns)} ${descending ? "DESC" : "ASC"}${nulls}`;
  });
  return `[${keys.join(", ")}]`;
}

export function describeExpression(expression: Expression, columns: readonly Field[]): string {
  const names = columns.map((_, position) => describeColumn(position, columns));
  return describe(expression, names);
}

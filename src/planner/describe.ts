import { type Field, isText, quoteIdentifier, quoteString, typeName } from "../core/types.ts";
import type { SortKey, Value } from "../core/values.ts";
import type { Expression, Literal } from "../expressions/expression.ts";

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

/** Text that differs for any two expressions that may give different results over `columns`. */
export function describeExpression(expression: Expression, columns: readonly Field[]): string {
  const operand = (inner: Expression): string => {
    const text = describeExpression(inner, columns);
    return isInfix(inner) ? `(${text})` : text;
  };
  switch (expression.kind) {
    case "literal":
      return describeLiteral(expression);
    case "column":
      return describeColumn(expression.index, columns);
    case "field": {
      const { type } = expression.operand;
      return `${operand(expression.operand)}.${describeColumn(expression.index, type.kind === "ROW" ? type.fields : [])}`;
    }
    case "cast":
      return `${expression.orNull ? "TRY_CAST" : "CAST"}(${describeExpression(expression.operand, columns)} AS ${typeName(expression.type, { nullability: false })})`;
    default:
      if (isInfix(expression)) return expression.args.map(operand).join(` ${expression.name} `);
      return `${expression.name}(${expression.args.map((arg) => describeExpression(arg, columns)).join(", ")})`;
  }
}

const isInfix = (expression: Expression): boolean =>
  expression.kind === "call" && expression.args.length > 1 && /^(\W+|AND|OR)$/.test(expression.name);

function describeLiteral({ type, value }: Literal): string {
  if (type.kind === "SYMBOL") return String(value);
  const obvious = value !== null && (isText(type) || type.kind === "INT" || type.kind === "BOOLEAN");
  return obvious ? describeValue(value) : `${describeValue(value)}:${typeName(type, { nullability: false })}`;
}

function describeValue(value: Value): string {
  if (typeof value === "string") return quoteString(value);
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value).toUpperCase();
  if (value instanceof Uint8Array) return `x'${Buffer.from(value).toString("hex")}'`;
  return `[${[...value].map(describeValue).join(", ")}]`;
}

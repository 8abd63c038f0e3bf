/** One table argument of a call: its query, PARTITION BY and ORDER BY. */
import type { Span } from "../../core/errors.ts";
import { nearest } from "../../core/nearest.ts";
import { isTimestamp, plainTypeName } from "../../core/types.ts";
import type { SortKey } from "../../core/values.ts";
import type { Expr, OrderItem } from "../../parser/ast.ts";
import type { TableParameter } from "../../plan/functions.ts";
import type { Column, Plan } from "../../plan/node.ts";
import type { Planner } from "../planner.ts";
import { sortKeyOf } from "../syntax.ts";
import type { MatchedCall } from "./arguments.ts";

export interface PassedTable {
  readonly parameter: TableParameter;
  readonly plan: Plan;
  readonly partitionBy: readonly number[];
  readonly orderBy: readonly SortKey[];
}

export function passedTable(parameter: TableParameter, call: MatchedCall, planner: Planner): PassedTable {
  const { name, semantics, traits } = parameter;
  const written = call.require(name);
  if (written.kind !== "tableArgument" && (written.kind !== "subquery" || written.form !== "scalar")) {
    const table = written.kind === "column" ? written.parts.join(".") : "name";
    throw call.refuse(name, "must be a table", `write TABLE ${table}, or a query in parentheses`);
  }
  const plan = planner.planQuery(written.query);
  const { partitionBy, orderBy } = written.kind === "subquery" ? { partitionBy: [], orderBy: [] } : written;

  if (semantics !== "set" && partitionBy.length + orderBy.length > 0) {
    const clause = partitionBy.length > 0 ? "PARTITION BY" : "ORDER BY";
    const nature = semantics === "row" ? "has row semantics" : "is a broadcast table";
    throw call.refuse(name, `${nature}, so it cannot have ${clause}`, `remove the ${clause} clause`);
  }
  if (semantics === "set" && partitionBy.length === 0 && !traits.includes("optionalPartitionBy")) {
    const [example] = plan.columns;
    throw call.refuse(
      name,
      "needs a PARTITION BY clause",
      `name the key after the table: PARTITION BY ${example.name}`,
    );
  }

  const positionsOf = (exprs: readonly Expr[], clause: string): number[] => {
    const positions: number[] = [];
    for (const expr of exprs) {
      if (expr.kind !== "column" || expr.parts.length > 1) {
        const hint = "compute the value in a view or a WITH query, and name that column without its table";
        throw call.refuse(name, `can only have column names in ${clause}`, hint, expr.span);
      }
      const [column] = expr.parts;
      const position = findColumn(plan.columns, column, clause, { call, name, span: expr.span });
      if (positions.includes(position)) {
        throw call.refuse(name, `lists '${column}' twice in ${clause}`, "remove one of them", expr.span);
      }
      positions.push(position);
    }
    return positions;
  };
  const order = positionsOf(
    orderBy.map(({ expr }) => expr),
    "ORDER BY",
  );
  if (order.length > 0) checkFirstOrderColumn(plan.columns[order[0]], orderBy[0], call, name);
  return {
    parameter,
    plan,
    partitionBy: positionsOf(partitionBy, "PARTITION BY"),
    orderBy: orderBy.map((item, at) => sortKeyOf(item, order[at])),
  };
}

/** The position of the column that `purpose`, a clause or an argument, names in the table argument `name`. */
export function findColumn(
  columns: readonly Column[],
  column: string,
  purpose: string,
  { call, name, span }: { call: MatchedCall; name: string; span?: Span },
): number {
  const names = columns.map((candidate) => candidate.name);
  if (names.includes(column)) return names.indexOf(column);
  const problem = `has no column '${column}' for ${purpose}; its columns are ${names.join(", ")}`;
  const likely = nearest(column, names);
  throw call.refuse(name, problem, likely && `did you mean '${likely}'?`, span);
}

function checkFirstOrderColumn(column: Column, item: OrderItem, call: MatchedCall, name: string): void {
  const flaw = flawAsTime(column) ?? (column.time === "event" ? undefined : NO_WATERMARK);
  if (flaw !== undefined) {
    const problem = `must have its event time first in ORDER BY, but '${column.name}' ${flaw.problem}`;
    throw call.refuse(name, problem, flaw.hint, item.span);
  }
  if (item.descending || item.nulls === "LAST") {
    const hint = `write ORDER BY ${column.name}; only the further columns may have DESC or NULLS LAST`;
    throw call.refuse(name, `must have '${column.name}' ascending in ORDER BY`, hint, item.span);
  }
}

const NO_WATERMARK = {
  problem: "is not a time attribute",
  hint: "declare WATERMARK FOR it in CREATE TABLE (for stdin, pass --watermark), and pass it on unchanged",
};

/** What keeps a column from serving as a call's time, if anything. `problem` follows the column's name. */
export function flawAsTime({ type, time }: Column): { problem: string; hint: string } | undefined {
  if (!isTimestamp(type) || type.precision > 3) {
    return {
      problem: `is ${plainTypeName(type)}, not a TIMESTAMP or TIMESTAMP_LTZ of precision 3 or less`,
      hint: "name the column that the table's WATERMARK is declared for",
    };
  }
  return time === undefined ? NO_WATERMARK : undefined;
}

import type { IToken } from "chevrotain";
import type { Alias, Expr, FunctionCall, Join, TableRef } from "../ast.ts";
import { functionCall } from "./calls.ts";
import {
  accept,
  action,
  after,
  choose,
  fail,
  nested,
  node,
  on,
  optional,
  optionalKeyword,
  parenthesized,
  parenthesizedList,
  peek,
  repeat,
  rule,
  sees,
  since,
  take,
  unsupported,
} from "./dsl.ts";
import { expression, PRECEDENCE } from "./expressions.ts";
import { matchRecognize } from "./match-recognize.ts";
import { identifiers, qualifiedName } from "./names.ts";
import { aliasName, parenthesizedQuery, seesQuery, tableName } from "./queries.ts";

/** As in Flink, a comma binds like any other join: `a, b JOIN c` is `(a, b) JOIN c`. */
export const fromClause = rule(
  "fromClause",
  (): TableRef =>
    nested(() => {
      const first = peek();
      let left = tableRef();
      repeat(() => {
        left = { kind: "join", left, ...join(), span: since(first) };
      });
      return left;
    }),
);

type JoinTail = Omit<Join, "kind" | "left" | "span">;

const join = rule(
  "join",
  (): JoinTail =>
    choose<JoinTail>(undefined, [
      on(",", () => ({ type: "CROSS", natural: false, right: tableRef() })),
      on("CROSS APPLY", () => ({ type: "CROSS", natural: false, right: lateral(tableRef()) })),
      on("OUTER APPLY", () => {
        const right = lateral(tableRef());
        const always: Expr = { kind: "literal", category: "boolean", text: "TRUE", span: since(peek(-1)) };
        return { type: "LEFT", natural: false, right, on: always };
      }),
      explicitJoin,
    ]),
);

function lateral(table: TableRef): TableRef {
  return table.kind === "derived" || table.kind === "tableFunction" ? { ...table, lateral: true } : table;
}

function explicitJoin(): JoinTail {
  const first = peek();
  const natural = accept("NATURAL");
  const type = optionalKeyword("INNER", "LEFT", "RIGHT", "FULL", "CROSS") ?? "INNER";
  optional(
    () => take("OUTER"),
    () => type !== "INNER" && type !== "CROSS",
  );
  take("JOIN");
  const keywords = since(first);
  const right = tableRef();
  const condition = optional(
    () =>
      choose<Pick<Join, "on" | "using">>(undefined, [
        on("ON", () => ({ on: expression() })),
        on("USING", () => ({ using: identifiers() })),
      ]),
    () => !sees("ON CONFLICT DO"),
  );
  action(() => {
    const name = `${natural ? "NATURAL" : type} JOIN`;
    const needsCondition = !natural && type !== "CROSS";
    if (needsCondition && !condition)
      fail(`${name} needs a condition`, keywords, "add ON or USING, or write CROSS JOIN");
    if (!needsCondition && condition) fail(`${name} cannot have an ON or USING condition`, keywords);
  });
  return { type, natural, right, ...condition };
}

const tableRef = rule("tableRef", (): TableRef => {
  const first = peek();
  const input = withAlias(withSnapshot(tablePrimary(), first), first);
  unsupported("TABLESAMPLE");
  return optional(() => withAlias(matchRecognize(input, first), first)) ?? input;
});

function withSnapshot(table: TableRef, first: IToken): TableRef {
  const asOf = optional(() => after("FOR SYSTEM_TIME AS OF", () => expression(PRECEDENCE.membership)));
  if (asOf === undefined) return table;
  if (table.kind === "table" || table.kind === "derived") return { ...table, asOf, span: since(first) };
  return fail("FOR SYSTEM_TIME AS OF can only follow a table, a view or a subquery", asOf.span);
}

function withAlias(table: TableRef, first: IToken): TableRef {
  const alias = optional((): Alias => node(() => ({ name: aliasName()?.name, columns: optional(identifiers) })));
  if (alias === undefined) return table;
  if (table.kind === "join")
    return fail("a join in parentheses cannot have an alias", alias.span, "select from it in a subquery");
  return { ...table, alias, span: since(first) };
}

const tablePrimary = rule("tablePrimary", (): TableRef => {
  const first = peek();
  const isLateral = accept("LATERAL");
  const tableFunction = (call: FunctionCall): TableRef => ({
    kind: "tableFunction",
    call,
    lateral: isLateral,
    span: since(first),
  });
  return choose<TableRef>("a table", [
    [
      () => seesQuery(1),
      () => ({ kind: "derived", query: parenthesizedQuery(), lateral: isLateral, span: since(first) }),
    ],
    () => parenthesized(fromClause),
    on("TABLE", () => tableFunction(parenthesized(namedCall))),
    [() => sees("UNNEST ("), unnest],
    [seesCall, () => tableFunction(namedCall())],
    tableName,
  ]);
});

function unnest(): TableRef {
  return node(() => ({
    kind: "unnest",
    operands: after("UNNEST", () => parenthesizedList(expression)),
    ordinality: accept("WITH ORDINALITY"),
  }));
}

function seesCall(): boolean {
  let distance = 1;
  while (sees(".", distance)) distance += 2;
  return sees("(", distance);
}

function namedCall(): FunctionCall {
  const first = peek();
  return functionCall(qualifiedName(), first);
}

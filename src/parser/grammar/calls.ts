import type { IToken } from "chevrotain";
import type {
  Argument,
  Expr,
  FrameBound,
  FunctionCall,
  Identifier,
  OrderItem,
  QualifiedName,
  Query,
  WindowFrame,
  WindowSpec,
} from "../ast.ts";
import {
  action,
  after,
  choose,
  clause,
  fail,
  firmClause,
  keyword,
  list,
  node,
  on,
  optional,
  optionalKeyword,
  parenthesized,
  peek,
  rule,
  sees,
  since,
  take,
  unsupported,
} from "./dsl.ts";
import { expression, orderItem, PRECEDENCE } from "./expressions.ts";
import { identifier, memberName } from "./names.ts";
import { explicitTable, query, seesQuery, tableName } from "./queries.ts";

/** All that follows a function's name. */
export const functionCall = rule("functionCall", (name: QualifiedName, first: IToken): FunctionCall => {
  take("(");
  const distinct = optionalKeyword("DISTINCT", "ALL") === "DISTINCT";
  const args = optional(() => list(argument)) ?? [];
  const nulls = nullTreatment();
  take(")");
  const suffixes = callSuffixes();
  return { kind: "function", name, args, distinct, ...suffixes, nulls: suffixes.nulls ?? nulls, span: since(first) };
});

function nullTreatment(): FunctionCall["nulls"] {
  const phrase = optionalKeyword("IGNORE NULLS", "RESPECT NULLS");
  return phrase && (phrase === "IGNORE NULLS" ? "IGNORE" : "RESPECT");
}

export const callSuffixes = rule(
  "callSuffixes",
  (): Pick<FunctionCall, "nulls" | "withinGroup" | "filter" | "over"> => ({
    nulls: nullTreatment(),
    withinGroup: clause("WITHIN GROUP", () => parenthesized(() => after("ORDER BY", () => list(orderItem)))),
    filter: optional(
      () => after("FILTER", () => parenthesized(() => after("WHERE", expression))),
      () => sees("FILTER ("),
    ),
    over: clause("OVER", () =>
      choose<WindowSpec>("a window", [
        windowSpec,
        () => node(() => ({ base: identifier(), partitionBy: [], orderBy: [] })),
      ]),
    ),
  }),
);

const argument = rule(
  "argument",
  (): Argument =>
    node(() => ({
      name: optional(argumentName, () => sees("<word> =>")),
      value: choose<Argument["value"]>("an argument", [
        [() => sees("DEFAULT ,") || sees("DEFAULT )"), () => node(() => after("DEFAULT", () => ({ kind: "default" })))],
        [() => sees("DESCRIPTOR ("), descriptor],
        tableOrExpression,
      ]),
    })),
);

function argumentName(): Argument["name"] {
  const name = node(() => ({ name: memberName() }));
  take("=>");
  return name;
}

function descriptor(): Argument["value"] {
  const column = (): Identifier => {
    const parsed = identifier();
    if (sees(".")) fail("DESCRIPTOR takes plain column names", parsed.span, `leave out '${parsed.name}.'`);
    return parsed;
  };
  return node(() => ({
    kind: "descriptor",
    columns: after("DESCRIPTOR", () => parenthesized(() => optional(() => list(column)) ?? [])),
  }));
}

function tableOrExpression(): Argument["value"] {
  const first = peek();
  unsupported("MODEL <name> ,", "a MODEL argument");
  const inParentheses = (): Query =>
    choose<Query>("a table", [
      [() => seesQuery(0), query],
      () => node(() => ({ kind: "explicitTable", table: tableName() })),
    ]);
  const value = choose<{ readonly table: Query } | Expr>("an expression", [
    [() => sees("TABLE ("), () => ({ table: after("TABLE", () => parenthesized(inParentheses)) })],
    () => ({ table: explicitTable() }),
    expression,
  ]);
  // A comma starts the next argument, so several keys need parentheses.
  const keys = <T>(key: () => T): T[] =>
    choose("a column", [[() => sees("("), () => parenthesized(() => optional(() => list(key)) ?? [])], () => [key()]]);
  const partitionBy = firmClause("PARTITION BY", () => keys<Expr>(expression));
  const orderBy = firmClause("ORDER BY", () => keys<OrderItem>(orderItem));
  return action(() => {
    const span = since(first);
    const clauses = { partitionBy: partitionBy ?? [], orderBy: orderBy ?? [], span };
    if (!("kind" in value)) return { kind: "tableArgument", query: value.table, ...clauses };
    if (!partitionBy && !orderBy) return value;
    if (value.kind === "subquery" && value.form === "scalar")
      return { kind: "tableArgument", query: value.query, ...clauses };
    const hint = value.kind === "column" ? `for a table, write TABLE ${value.parts.join(".")}` : undefined;
    if (partitionBy) return fail("only a table argument can have PARTITION BY", span, hint);
    return fail("ORDER BY in an aggregate is not supported here, and only a table argument can have it", span, hint);
  });
}

export const windowSpec = rule(
  "windowSpec",
  (): WindowSpec =>
    node(() =>
      parenthesized(() => ({
        base: optional(identifier, () => !sees("PARTITION") && !sees("ROWS") && !sees("RANGE")),
        partitionBy: firmClause("PARTITION BY", () => list(expression)) ?? [],
        orderBy: firmClause("ORDER BY", () => list(orderItem)) ?? [],
        frame: optional(frame),
      })),
    ),
);

function frame(): WindowFrame {
  return node(() => {
    const unit = keyword("ROWS", "RANGE");
    const bounds = choose<Pick<WindowFrame, "start" | "end">>("the frame's bounds", [
      on("BETWEEN", () => ({ start: frameBound(), end: after("AND", frameBound) })),
      () => ({ start: frameBound(), end: { kind: "currentRow" } }),
    ]);
    optionalKeyword("EXCLUDE NO OTHERS");
    unsupported("EXCLUDE", "EXCLUDE in a window frame");
    return { unit, ...bounds };
  });
}

const frameBound = rule("frameBound", (): FrameBound => {
  return choose<FrameBound>("a frame bound, such as UNBOUNDED PRECEDING or CURRENT ROW", [
    on("CURRENT ROW", () => ({ kind: "currentRow" })),
    on("UNBOUNDED PRECEDING", () => ({ kind: "unboundedPreceding" })),
    on("UNBOUNDED FOLLOWING", () => ({ kind: "unboundedFollowing" })),
    () => ({
      offset: expression(PRECEDENCE.membership),
      kind: keyword("PRECEDING", "FOLLOWING") === "PRECEDING" ? "preceding" : "following",
    }),
  ]);
});

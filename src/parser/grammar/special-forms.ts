/** Built-ins with syntax of their own. Most of their keywords are names too, unless a parenthesis follows. */
import type { Expr, SymbolExpr } from "../ast.ts";
import { typeOf } from "../tokens.ts";
import {
  action,
  after,
  between,
  choose,
  clause,
  fail,
  keyword,
  list,
  node,
  on,
  optional,
  parenthesized,
  peek,
  rule,
  sees,
  several,
  since,
  take,
} from "./dsl.ts";
import { expression, joined, PRECEDENCE, present } from "./expressions.ts";
import { jsonForm } from "./json.ts";
import { call, nullLiteral, numberLiteral, symbol } from "./literals.ts";
import { parenthesizedQuery, seesQuery } from "./queries.ts";
import { dataType, TIME_UNITS, timeUnit } from "./types.ts";

export function seesSpecialForm(): boolean {
  const word = typeOf(peek());
  if (word === "ARRAY" || word === "MAP") return sees("[", 1) || (sees("(", 1) && seesQuery(2));
  if (word === "RUNNING" || word === "FINAL") return sees("<alias> (", 1) || sees("<alias> .", 1);
  return !sees("<name>") || sees("(", 1);
}

export const specialForm = rule(
  "specialForm",
  (): Expr =>
    choose<Expr>(undefined, [
      caseExpression,
      cast,
      () => node(() => ({ kind: "subquery", form: "exists", query: after("EXISTS", parenthesizedQuery) })),
      () => form(keywords("ARRAY", "MAP"), collectionItems),
      () => form(keywords("RUNNING", "FINAL"), () => [expression(PRECEDENCE.sign)]),
      () =>
        form(keywords("CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP", "LOCALTIME", "LOCALTIMESTAMP"), () =>
          present(optional(() => parenthesized(() => optional(numberLiteral)))),
        ),
      wordyCall,
      jsonForm,
    ]),
);

const keywords =
  (...names: readonly string[]) =>
  (): string =>
    keyword(...names);

function form(name: () => string, args: () => readonly Expr[]): Expr {
  return node(() => ({ kind: "call", name: name(), args: args() }));
}

function collectionItems(): Expr[] {
  const first = peek(-1);
  return choose("'['", [
    () => between("[", () => optional(() => list(expression)) ?? [], "]"),
    on("(", () => action(() => fail(`${typeOf(first)} of a query is not supported here`, since(first)))),
  ]);
}

function cast(): Expr {
  return node(() => {
    const safe = keyword("CAST", "TRY_CAST") === "TRY_CAST";
    return parenthesized(() => ({ kind: "cast", operand: expression(), type: after("AS", dataType), safe }) as const);
  });
}

const caseExpression = rule("caseExpression", (): Expr => {
  const first = take("CASE");
  const subject = optional(expression);
  const branch = (): Expr[] => {
    const when = take("WHEN");
    const values = list(expression);
    const condition = action(() => {
      if (subject)
        return joined(
          "OR",
          values.map((value) => call("=", [subject, value], value.span)),
          since(when),
        );
      return values.length === 1 ? values[0] : fail("WHEN takes one condition; join several with OR", values[1].span);
    });
    return [condition, after("THEN", expression)];
  };
  const branches = [branch(), ...several(branch)].flat();
  const otherwise = clause("ELSE", expression);
  const end = take("END");
  return call("CASE", [...branches, otherwise ?? nullLiteral(since(end))], since(first));
});

/** The alternative for `NAME(arguments)`. */
export const namedForm = (name: string, args: () => readonly Expr[]) => (): Expr =>
  form(
    () => after(name, () => (name === "CEILING" ? "CEIL" : name)),
    () => parenthesized(args),
  );

const unit = (): SymbolExpr => node(() => ({ kind: "symbol", name: timeUnit(TIME_UNITS) }));

const wordyCall = rule("wordyCall", (): Expr => {
  const rounding = (): Expr[] => present(expression(), clause("TO", unit));
  const timestampArithmetic = (): Expr[] => [unit(), after(",", expression), after(",", expression)];
  const argumentAfter = (word: string): Expr => {
    keyword(word, ",");
    return expression();
  };
  return choose(undefined, [
    namedForm("ROW", () => optional(() => list(expression)) ?? []),
    namedForm("EXTRACT", () => [unit(), after("FROM", expression)]),
    namedForm("FLOOR", rounding),
    namedForm("CEIL", rounding),
    namedForm("CEILING", rounding),
    namedForm("TIMESTAMPADD", timestampArithmetic),
    namedForm("TIMESTAMPDIFF", timestampArithmetic),
    namedForm("TRIM", trimArguments),
    namedForm("POSITION", () =>
      present(expression(PRECEDENCE.membership), after("IN", expression), clause("FROM", expression)),
    ),
    namedForm("SUBSTRING", () =>
      present(
        expression(),
        argumentAfter("FROM"),
        optional(() => argumentAfter("FOR")),
      ),
    ),
    namedForm("OVERLAY", () =>
      present(expression(), after("PLACING", expression), after("FROM", expression), clause("FOR", expression)),
    ),
  ]);
});

function trimArguments(): Expr[] {
  const first = peek();
  const side = optional(
    () => keyword("BOTH", "LEADING", "TRAILING"),
    () => !sees(")", 1),
  );
  const characters = optional(expression);
  const text = clause("FROM", expression);
  const span = since(first);
  return action(() => {
    const space: Expr = { kind: "literal", category: "string", text: " ", span };
    const subject = text ?? characters ?? fail("TRIM needs the string to trim", span);
    return [symbol(side ?? "BOTH", span), (text && characters) ?? space, subject];
  });
}

import type { Span } from "../../core/errors.ts";
import type { Call, Expr, Literal, SymbolExpr } from "../ast.ts";
import {
  action,
  choose,
  fail,
  keyword,
  nextParameter,
  node,
  on,
  optionalKeyword,
  parenthesized,
  rule,
  sees,
  since,
  take,
} from "./dsl.ts";
import { expression } from "./expressions.ts";
import { qualifiedName, string } from "./names.ts";
import { intervalQualifier, seesIntervalUnit } from "./types.ts";

export const call = (name: string, args: readonly Expr[], span: Span): Call => ({ kind: "call", name, args, span });
export const symbol = (name: string, span: Span): SymbolExpr => ({ kind: "symbol", name, span });
export const nullLiteral = (span: Span): Literal => ({ kind: "literal", category: "null", text: "NULL", span });

export function numberLiteral(): Literal {
  const token = take("<number>");
  return { kind: "literal", category: "number", text: token.image, span: since(token) };
}

export const stringLiteral = (): Literal => node(() => ({ kind: "literal", category: "string", text: string() }));

export function parameter(): Expr {
  const token = take("?");
  return { kind: "parameter", index: nextParameter(), span: since(token) };
}

/** The literals that open with a word or a prefix. */
export const wordLiteral = rule(
  "wordLiteral",
  (): Literal =>
    node(() =>
      choose<Omit<Literal, "span">>(undefined, [
        on("NULL", () => ({ kind: "literal", category: "null", text: "NULL" })),
        () => ({ kind: "literal", category: "boolean", text: keyword("TRUE", "FALSE", "UNKNOWN") }),
        () => ({ kind: "literal", category: "bytes", text: hexDigits() }),
        on("DATE", () => ({ kind: "literal", category: "date", text: string() })),
        on("TIME", () => ({ kind: "literal", category: "time", text: string() })),
        on("TIMESTAMP WITH LOCAL TIME ZONE", () => ({ kind: "literal", category: "timestampLtz", text: string() })),
        on("TIMESTAMP", () => ({ kind: "literal", category: "timestamp", text: string() })),
      ]),
    ),
);

/** DATE, TIME and TIMESTAMP are column names unless a string follows. */
export const seesWordLiteral = (): boolean =>
  !sees("<name>") || sees("<string>", 1) || sees("TIMESTAMP WITH LOCAL TIME ZONE");

function hexDigits(): string {
  const token = take("<bytes>");
  return action(() => {
    const digits = token.image.slice(2, -1);
    if (digits.length % 2 === 0 && /^[\da-f]*$/i.test(digits)) return digits;
    return fail("a binary literal takes an even number of hex digits", since(token));
  });
}

/** INTERVAL is a column name unless an amount follows. */
export function seesInterval(): boolean {
  const amount = sees("-", 1) || sees("+", 1) ? 2 : 1;
  if (sees("<string>", amount) || sees("(", 1)) return true;
  return sees("<name> .", amount)
    ? amount === 1
    : (sees("<number>", amount) || sees("<name>", amount)) && seesIntervalUnit(amount + 1);
}

export const interval = rule("interval", (): Expr => {
  const first = take("INTERVAL");
  const negative = optionalKeyword("-", "+") === "-";
  const amount = choose<string | Expr>("the interval's amount, as in INTERVAL '5' SECOND", [
    string,
    numberLiteral,
    () => parenthesized(expression),
    () => node(() => ({ kind: "column", parts: qualifiedName().parts })),
  ]);
  const qualifier = intervalQualifier();
  const span = since(first);
  if (typeof amount === "string") return { kind: "interval", text: amount, negative, qualifier, span };
  return call("*", [amount, { kind: "interval", text: "1", negative, qualifier, span }], span);
});

import { STRING } from "../../core/types.ts";
import type { Expr, FunctionCall } from "../ast.ts";
import { callSuffixes } from "./calls.ts";
import {
  accept,
  action,
  after,
  choose,
  clause,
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
  several,
  since,
  take,
  unsupported,
} from "./dsl.ts";
import { expression } from "./expressions.ts";
import { nullLiteral, symbol } from "./literals.ts";
import { namedForm } from "./special-forms.ts";
import { dataType } from "./types.ts";

export const jsonForm = rule(
  "jsonForm",
  (): Expr =>
    choose<Expr>(undefined, [
      namedForm("JSON_EXISTS", existsArguments),
      namedForm("JSON_VALUE", valueArguments),
      namedForm("JSON_QUERY", queryArguments),
      namedForm("JSON_OBJECT", () => withNullRule("NULL", () => optionalList(entry).flat())),
      namedForm("JSON_ARRAY", () => withNullRule("ABSENT", () => optionalList(element))),
      () => aggregate("JSON_OBJECTAGG", () => withNullRule("NULL", entry)),
      () => aggregate("JSON_ARRAYAGG", () => withNullRule("ABSENT", () => [element()])),
    ]),
);

/** A symbol for a clause that was just taken, or left out. */
const flag = (name: string): Expr => symbol(name, since(peek(-1)));
const noValue = (): Expr => nullLiteral(since(peek(-1)));

const documentAndPath = (): Expr[] => [expression(), after(",", expression)];

function returning(): Expr {
  const type = clause("RETURNING", dataType) ?? STRING;
  return { kind: "cast", operand: noValue(), type, safe: false, span: since(peek(-1)) };
}

function existsArguments(): Expr[] {
  const args = documentAndPath();
  const onError = optional(() => {
    const behaviour = keyword("TRUE", "FALSE", "UNKNOWN", "ERROR");
    take("ON ERROR");
    return behaviour;
  });
  return [...args, flag(onError ?? "FALSE")];
}

/** The ON EMPTY and ON ERROR clauses, which may come in any order. */
function emptyAndError(behaviour: () => Expr[], fallback: () => Expr[]): Expr[] {
  const clauses = several(() => ({ args: behaviour(), event: after("ON", () => keyword("EMPTY", "ERROR")) }));
  return ["EMPTY", "ERROR"].flatMap((event) => clauses.findLast((found) => found.event === event)?.args ?? fallback());
}

function valueArguments(): Expr[] {
  const behaviour = (): Expr[] =>
    choose(undefined, [
      on("DEFAULT", () => [flag("DEFAULT"), expression()]),
      () => [flag(keyword("NULL", "ERROR")), noValue()],
    ]);
  return [...documentAndPath(), returning(), ...emptyAndError(behaviour, () => [flag("NULL"), noValue()])];
}

function queryArguments(): Expr[] {
  const args = [...documentAndPath(), returning()];
  const wrapper = optional(() => {
    const kind = choose<string>(undefined, [
      () => keyword("WITHOUT"),
      on("WITH", () => optionalKeyword("CONDITIONAL", "UNCONDITIONAL") ?? "UNCONDITIONAL"),
    ]);
    accept("ARRAY");
    take("WRAPPER");
    return kind;
  });
  const behaviour = (): Expr[] => [flag(keyword("NULL", "ERROR", "EMPTY ARRAY", "EMPTY OBJECT"))];
  return [...args, flag(wrapper ?? "WITHOUT"), ...emptyAndError(behaviour, () => [flag("NULL")])];
}

const optionalList = <T>(item: () => T): T[] =>
  optional(
    () => list(item),
    () => !sees("ON NULL", 1),
  ) ?? [];

const element = rule("jsonElement", (): Expr => {
  const value = expression();
  unsupported("FORMAT JSON");
  unsupported("ORDER BY", "ORDER BY in a JSON function");
  return value;
});

const entry = rule("jsonEntry", (): Expr[] => {
  // KEY is the key's own name in `key VALUE value`, but not in `KEY value VALUE v`.
  optional(
    () => take("KEY"),
    () => !sees(":", 1) && (!sees("VALUE", 1) || sees("VALUE VALUE <word>", 1)),
  );
  const key = expression();
  keyword("VALUE", ":", ",");
  return [key, element()];
});

function withNullRule(fallback: string, items: () => Expr[]): Expr[] {
  const args = items();
  const written = optionalKeyword("NULL ON NULL", "ABSENT ON NULL")?.split(" ")[0];
  return action(() => [flag(written ?? fallback), ...args]);
}

function aggregate(word: string, args: () => Expr[]): FunctionCall {
  const first = peek();
  const name = node(() => ({ parts: after(word, () => [word]) }));
  const values = parenthesized(args);
  const named = action(() => values.map((value) => ({ value, span: value.span })));
  return { kind: "function", name, args: named, ...callSuffixes(), span: since(first) };
}

/** What one entry of the table of built-in functions says, and the vocabulary that the entries are written in. */

import * as types from "../core/types.ts";
import { isBinary, isInteger, isNumeric, isText, type SqlType } from "../core/types.ts";
import type { Value } from "../core/values.ts";
import { coerce, commonType } from "./coercion.ts";
import type { Environment } from "./environment.ts";
import type { Call, Expression } from "./expression.ts";

export type Args = readonly Expression[];

/** Takes and returns the engine's values. It throws a DataError, to which the generated code adds the call's span. */
export type Implementation = (...args: never[]) => Value;

/** What a definition may use while it writes JavaScript. All code is one expression that needs no parentheses. */
export interface Generator {
  readonly environment: Environment;
  code(expression: Expression): string;
  constant(value: unknown): string;
  /** A new local variable. */
  variable(): string;
  /** The wall clock in epoch milliseconds, which is read at most once for a row. */
  now(): string;
}

interface Documented {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** How it is written, with " | " between its forms. */
  readonly signature: string;
  readonly description: string;
}

interface Checked extends Documented {
  /** The arguments with their implicit casts, or undefined if they do not fit. May throw a QueryError that says more. */
  readonly accepts: (args: Args) => Args | undefined;
}

interface Typed extends Checked {
  readonly returns: SqlType | ((args: Args) => SqlType);
  /**
   * By default the result is NULL if and only if an argument is, and the code never sees one.
   * `possible`: the code may return NULL too. `typed`: it may for some types, and `returns` says whether.
   * `handled`: the code sees NULL arguments, and `returns` says whether the result can be NULL.
   */
  readonly nulls?: "possible" | "typed" | "handled";
  /** Its result can differ between two calls with the same arguments. */
  readonly volatile?: true;
  /** Other calls that stand for this one, for some arguments. It is asked before `accepts`. */
  readonly expand?: (args: Args, call: MakeCall) => Expression | undefined;
}

export type Computed = Typed &
  (
    | { readonly run: Implementation }
    // Chooses the implementation once for each call in a query.
    | { readonly prepare: (call: Call, environment: Environment) => Implementation }
    // JavaScript over arguments that are already in variables.
    | { readonly inline: (args: readonly string[], call: Call, generator: Generator) => string }
    // JavaScript that decides itself which arguments to evaluate.
    | { readonly emit: (call: Call, generator: Generator) => string }
  );

export type MakeCall = (name: string, ...args: Args) => Expression;

/** Another way to write something: it becomes other calls when it is built. */
interface Shorthand extends Checked {
  readonly rewrite: (args: Args, call: MakeCall) => Expression;
}

interface Unsupported extends Documented {
  /** What to do instead. */
  readonly unsupported: string;
}

export type BuiltIn = Computed | Shorthand | Unsupported;

export interface Parameter {
  readonly fit: (arg: Expression) => Expression | undefined;
  readonly optional?: boolean;
  readonly repeated?: boolean;
}

/** A parameter for the types that pass `test`. A bare NULL is given the type `typical`. */
export const parameter = (test: (type: SqlType) => boolean, typical?: SqlType): Parameter => ({
  fit: (arg) => (arg.type.kind === "NULL" && typical ? coerce(arg, typical) : test(arg.type) ? arg : undefined),
});

/** A parameter whose argument is cast to `target`. */
export const converted = (test: (type: SqlType) => boolean, target: SqlType): Parameter => ({
  fit: (arg) => (arg.type.kind === "NULL" || test(arg.type) ? coerce(arg, target) : undefined),
});

export const ofKind =
  (...kinds: readonly types.TypeKind[]) =>
  (type: SqlType): boolean =>
    kinds.includes(type.kind);

export const isInterval = ofKind("INTERVAL_DAY_TIME", "INTERVAL_YEAR_MONTH");
export const isFloating = ofKind("FLOAT", "DOUBLE");

export const anything = parameter((type) => type.kind !== "SYMBOL");
export const boolean = parameter(ofKind("BOOLEAN"), types.BOOLEAN);
export const text = parameter(isText, types.STRING);
export const bytes = parameter(isBinary, types.BYTES);
export const numeric = parameter(isNumeric, types.INT);
export const int = converted(isInteger, types.INT);
export const long = converted(isInteger, types.BIGINT);
export const double = converted(isNumeric, types.DOUBLE);
export const array = parameter(ofKind("ARRAY"));
export const map = parameter(ofKind("MAP"));
export const keyword = parameter(ofKind("SYMBOL"));

export const optional = (inner: Parameter): Parameter => ({ ...inner, optional: true });
/** Any number of arguments, or none. It comes last. */
export const repeated = (inner: Parameter): Parameter => ({ ...inner, optional: true, repeated: true });

export function takes(...parameters: readonly Parameter[]): Checked["accepts"] {
  return (args) => {
    if (args.length < parameters.length && !parameters[args.length].optional) return undefined;
    const last = parameters.at(-1);
    const fitted = args.map((arg, index) => (parameters[index] ?? (last?.repeated ? last : undefined))?.fit(arg));
    return fitted.every((arg) => arg !== undefined) ? fitted : undefined;
  };
}

/** The first of several forms that fits. */
export const either =
  (...forms: readonly Checked["accepts"][]): Checked["accepts"] =>
  (args) =>
    forms.reduce<Args | undefined>((fitted, form) => fitted ?? form(args), undefined);

/** All of them cast to their common type. */
export function unified(args: Args, common = commonType): Args | undefined {
  const type = common(args.map((arg) => arg.type));
  return type && args.map((arg) => coerce(arg, type));
}

export const firstType = (args: Args): SqlType => args[0].type;
export const anyNullable = (args: Args): boolean => args.some((arg) => arg.type.nullable);

/** The value of an argument that is a literal. */
export const literalValue = (arg: Expression | undefined): Value | undefined =>
  arg?.kind === "literal" ? arg.value : undefined;

/** Remembers the last result. It suits patterns, which seldom change from row to row. */
export function rememberLast<T, K extends string | number = string>(compute: (key: K) => T): (key: K) => T {
  let last: { readonly key: K; readonly result: T } | undefined;
  return (key) => {
    if (last?.key !== key) last = { key, result: compute(key) };
    return last.result;
  };
}

/** A text parameter. A literal is given to `check`, so that a bad pattern is refused before any row is read. */
export const checkingLiteral = (check: (text: string) => unknown): Parameter => ({
  fit(arg) {
    if (arg.kind === "literal" && isText(arg.type) && arg.value !== null) check(String(arg.value));
    return text.fit(arg);
  },
});

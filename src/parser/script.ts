import type { IToken } from "chevrotain";
import { QueryError, type SourceText } from "../core/errors.ts";
import { DEFAULT_LIMITS, type Limits, limitHint } from "../core/limits.ts";
import { KEYWORDS } from "./keywords.ts";
import { endOf, SEMICOLON_SCAN, scan, typeOf } from "./tokens.ts";

export interface StatementTokens {
  /** Never empty, and without the closing semicolon. */
  readonly tokens: IToken[];
  readonly terminated: boolean;
}

/** Cuts a script into statements, scanning each only when it is asked for. */
export function* splitScript(source: SourceText, limits: () => Limits): Generator<StatementTokens> {
  let statement: IToken[] = [];
  let start = 0;
  for (const end of pieceEnds(source.text)) {
    checkLength(source, statement[0]?.startOffset ?? start, end, limits());
    const { tokens } = scan(source.text, start, end);
    start = end;
    const last = tokens.at(-1);
    const terminated = last !== undefined && typeOf(last) === ";";
    if (statement.length === 0) statement = tokens;
    else for (const token of tokens) statement.push(token);
    if (opensStatementSet(statement) && !closesStatementSet(tokens)) continue;
    if (terminated) statement.pop();
    if (statement.length > 0) yield { tokens: statement, terminated };
    statement = [];
  }
  if (statement.length > 0) yield { tokens: statement, terminated: false };
}

function* pieceEnds(text: string): Generator<number> {
  for (const match of text.matchAll(new RegExp(SEMICOLON_SCAN, "g"))) {
    if (match[0] === ";") yield match.index + 1;
  }
  yield text.length;
}

export function checkLength(source: SourceText, start: number, end: number, limits: Limits): void {
  if (end - start <= limits.statementLength) return;
  const first = start + Math.max(0, source.text.slice(start, end).search(/\S/));
  throw new QueryError(`the statement is longer than the limit of ${limits.statementLength} characters`, {
    span: { source, start: first, end: first + 1 },
    hint: limitHint("statementLength", limits),
  });
}

function opensStatementSet(tokens: readonly IToken[]): boolean {
  const opening = tokens.slice(0, 16).map(typeOf).join(" ");
  return /^(BEGIN |EXECUTE |EXPLAIN .*)?STATEMENT SET\b/.test(opening);
}

function closesStatementSet(piece: readonly IToken[]): boolean {
  return (piece.length > 0 && typeOf(piece[0]) === "END") || piece.slice(-3).map(typeOf).join(" ") === "BEGIN END ;";
}

/** Whether the shell should run this text rather than wait for another line. Blank text and comments are complete. */
export function isComplete(text: string): boolean {
  const unlimited = { ...DEFAULT_LIMITS, statementLength: Number.POSITIVE_INFINITY };
  return [...splitScript({ text }, () => unlimited)].every((statement) => statement.terminated);
}

export interface Token {
  /** A "keyword" may be in use as a name: only parsing can tell. */
  readonly kind: "keyword" | "name" | "string" | "number" | "symbol" | "comment";
  readonly start: number;
  readonly end: number;
}

/** The tokens of any text, finished or not, in order. */
export function tokenize(text: string): Token[] {
  const { tokens, comments } = scan(text, 0, text.length);
  return [...tokens, ...comments]
    .map((token) => ({ kind: kindOf(token), start: token.startOffset, end: endOf(token) }))
    .sort((a, b) => a.start - b.start);
}

function kindOf(token: IToken): Token["kind"] {
  switch (typeOf(token)) {
    case "<plain>":
    case "<quoted>":
      return "name";
    case "<string>":
    case "<bytes>":
    case "<doubleQuoted>":
      return "string";
    case "<number>":
      return "number";
    case "<comment>":
      return "comment";
    case "<unclosed>":
      return token.image.startsWith("/") ? "comment" : token.image.startsWith("`") ? "name" : "string";
    default:
      return KEYWORDS.includes(typeOf(token)) ? "keyword" : "symbol";
  }
}

import { EOF, type IToken } from "chevrotain";
import { QueryError, type SourceText, type Span } from "../core/errors.ts";
import { type Limits, limitHint } from "../core/limits.ts";
import { nearest } from "../core/nearest.ts";
import { RESERVED } from "./keywords.ts";
import { endOf, typeOf } from "./tokens.ts";

/** What the parser was looking for when it gave up. */
export interface Expectation {
  /** Such as "an expression". Absent where the statement could have ended. */
  readonly description?: string;
  /** The names of the tokens that would have fitted. */
  readonly tokens: readonly string[];
}

const CLAUSE_OPENERS = ["FROM", "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "UNION", "JOIN", "PARTITION"];
const STATEMENT_OPENERS = ["SELECT", "INSERT", "CREATE", "DROP", "ALTER", "SET", "SHOW", "USE", "EXPLAIN"];

const TOKEN_CLASSES: Readonly<Record<string, string>> = {
  "<name>": "a name",
  "<word>": "a name",
  "<string>": "a string in single quotes",
  "<number>": "a number",
  "<anything>": "a value",
};

export const describeToken = (name: string): string => TOKEN_CLASSES[name] ?? (/^\w/.test(name) ? name : `'${name}'`);

export function listOf(choices: readonly string[]): string {
  return choices.length > 1 ? `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}` : choices[0];
}

export function syntaxError(
  source: SourceText,
  tokens: readonly IToken[],
  found: IToken,
  expected: Expectation,
): QueryError {
  const wanted = expected.description === undefined ? "" : `: expected ${expected.description}`;
  if (found.tokenType === EOF) {
    const last = tokens.at(-1);
    const end = last ? endOf(last) : 0;
    return new QueryError(`syntax error at the end of the statement${wanted}`, { span: { source, start: end, end } });
  }
  const start = found.startOffset;
  if (typeOf(found) === "<unclosed>") {
    const what = found.image.startsWith("/") ? "comment" : found.image.startsWith("`") ? "quoted name" : "string";
    return new QueryError(`syntax error: this ${what} is never closed`, { span: { source, start, end: start + 1 } });
  }
  return new QueryError(`syntax error at ${show(found)}${wanted}`, {
    span: { source, start, end: endOf(found) },
    hint: hintFor(tokens, tokens.indexOf(found), expected),
  });
}

/** A string may be a password, so its text stays out of the message. */
function show(token: IToken): string {
  if (typeOf(token) === "<string>") return "a string";
  if (typeOf(token) === "<doubleQuoted>") return "text in double quotes";
  if (/^[\p{C}\p{Z}]$/u.test(token.image)) {
    return `the character U+${token.image.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
  }
  return `'${token.image.length > 40 ? `${token.image.slice(0, 40)}...` : token.image}'`.replace(/\p{Cc}/gu, " ");
}

function hintFor(tokens: readonly IToken[], index: number, expected: Expectation): string | undefined {
  const found = tokens[index];
  const type = typeOf(found);
  const previous: IToken | undefined = tokens[index - 1];
  if (type === "<doubleQuoted>") return "strings take 'single quotes', and names take `backticks`";
  if (previous && typeOf(previous) === "," && (type === ")" || CLAUSE_OPENERS.includes(type))) {
    return "remove the comma before it";
  }
  if (expected.description === undefined && STATEMENT_OPENERS.includes(type)) return "is a ';' missing before it?";
  if (RESERVED.includes(type) && expected.tokens.includes("<name>")) {
    return `${type} is a reserved word; as a name, write \`${found.image}\``;
  }
  // A misspelt keyword either fails itself, or passes for an alias and makes the next token fail.
  const before: IToken | undefined = tokens[index - 2];
  const mayBeAlias = previous && before && typeOf(before) !== "AS" && !CLAUSE_OPENERS.includes(typeOf(before));
  return (
    misspelling(found, [...expected.tokens.filter((name) => /^\w/.test(name)), ...CLAUSE_OPENERS]) ??
    (mayBeAlias ? misspelling(previous, CLAUSE_OPENERS) : undefined)
  );
}

function misspelling(token: IToken, keywords: readonly string[]): string | undefined {
  const keyword = typeOf(token) === "<plain>" && token.image.length > 3 ? nearest(token.image, keywords) : undefined;
  return keyword && `did you mean ${keyword} for '${token.image}'?`;
}

export function tooDeep(span: Span, limits: Limits): QueryError {
  return new QueryError(`the statement is nested deeper than the limit of ${limits.sqlDepth} levels`, {
    span,
    hint: limitHint("sqlDepth", limits),
  });
}

/** SQL's own patterns: LIKE and SIMILAR TO. */
import { DataError } from "../../core/errors.ts";
import { quoteString } from "../../core/types.ts";
import { NOT_A_TERMINATOR, regexLiteral, translateRegex } from "./java-regex.ts";

/** Each character of a pattern, and whether the escape character stood before it. */
function scan(pattern: string, escapeCharacter: string | undefined, special: string): (readonly [string, boolean])[] {
  if (escapeCharacter !== undefined && escapeCharacter.length !== 1) {
    throw new DataError(`ESCAPE needs one character, not ${quoteString(escapeCharacter)}`);
  }
  const characters = Array.from(pattern);
  const scanned: (readonly [string, boolean])[] = [];
  for (let i = 0; i < characters.length; i++) {
    const escaped = characters[i] === escapeCharacter;
    const character = characters[escaped ? ++i : i];
    if (escaped && character !== escapeCharacter && !special.includes(character)) {
      throw new DataError(
        `in the pattern ${quoteString(pattern)}, the escape character must precede itself or one of ${special}`,
      );
    }
    scanned.push([character, escaped]);
  }
  return scanned;
}

export function likeRegex(pattern: string, escapeCharacter?: string): RegExp {
  const [first, ...others] = scan(pattern, escapeCharacter, "%_")
    .map(([c, escaped]) => (escaped ? regexLiteral(c) : c === "%" ? c : c === "_" ? NOT_A_TERMINATOR : regexLiteral(c)))
    .join("")
    .split("%");
  const last = others.pop();
  // The first place where a middle part fits is as good as any, so no other is tried, however many parts there are.
  const middle = others.map((part, index) => `(?=(.*?${part}))(?:\\${index + 1})`).join("");
  return new RegExp(`^${first}${middle}${last === undefined ? "$" : last && `.*${last}$`}`, "su");
}

const NAMED_CLASSES: Readonly<Record<string, string | undefined>> = {
  ALPHA: "a-zA-Z",
  UPPER: "A-Z",
  LOWER: "a-z",
  DIGIT: "0-9",
  SPACE: " ",
  WHITESPACE: "\\s",
  ALNUM: "a-zA-Z0-9",
};

export function similarRegex(pattern: string, escapeCharacter?: string): RegExp {
  const java = scan(pattern, escapeCharacter, "[]()|^-+*_%?{}$.")
    .map(([c, escaped]) => (escaped || "\\$".includes(c) ? `\\x{${c.codePointAt(0)?.toString(16)}}` : c))
    .join("")
    .replace(/\[:(\w+):\]/g, (found, name) => NAMED_CLASSES[name.toUpperCase()] ?? found)
    .replace(/\[[^\]]*\]|[_%]/g, (found) => (found === "_" ? "." : found === "%" ? "(?s:.*)" : found));
  const translated = translateRegex(java);
  if (translated === undefined) throw new DataError(`${quoteString(pattern)} is not a valid pattern for SIMILAR TO`);
  return new RegExp(`^(?:${translated.regex.source})$`, "v");
}

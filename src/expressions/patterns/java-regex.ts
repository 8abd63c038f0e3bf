/**
 * Java's regular expressions as JavaScript's. The two look alike and differ in many details (`$`, `.`, `\s`, `\b`, inline
 * flags, possessive repeats), so the pattern is parsed and every part is written out again.
 */
import { QueryError } from "../../core/errors.ts";
import { quoteString } from "../../core/types.ts";

export interface JavaRegex {
  /** Has the `g` flag. */
  readonly regex: RegExp;
  /** For each of Java's groups, from 0, its place in a match. */
  readonly groups: readonly number[];
}

/** Undefined if Java would reject the pattern. A construct that cannot be translated is a QueryError. */
export function translateRegex(pattern: string): JavaRegex | undefined {
  try {
    return new Translator(pattern).translate();
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** One character, safe inside and outside a class. */
export const regexLiteral = (character: string): string =>
  /[a-zA-Z\d]/.test(character) ? character : `\\u{${character.codePointAt(0)?.toString(16)}}`;

const TERMINATORS = "\\n\\r\\x85\\u2028\\u2029";
export const NOT_A_TERMINATOR = `[^${TERMINATORS}]`;
const WORD = "[\\p{L}\\p{Nd}_]";

const CLASSES: Readonly<Record<string, string | undefined>> = {
  d: "0-9",
  w: "a-zA-Z0-9_",
  s: "\\t-\\r ",
  h: " \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000",
  v: "\\n-\\r\\x85\\u2028\\u2029",
};

const PROPERTIES = new Map(
  Object.entries({
    Lower: "a-z",
    Upper: "A-Z",
    ASCII: "\\x00-\\x7f",
    Alpha: "a-zA-Z",
    Digit: "0-9",
    Alnum: "a-zA-Z0-9",
    Punct: "\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e",
    Graph: "\\x21-\\x7e",
    Print: "\\x20-\\x7e",
    Blank: " \\t",
    Cntrl: "\\x00-\\x1f\\x7f",
    XDigit: "0-9a-fA-F",
    Space: "\\t-\\r ",
    IsDigit: "\\p{Nd}",
    javaLowerCase: "\\p{Lowercase}",
    javaUpperCase: "\\p{Uppercase}",
  }),
);

const CONTROLS: Readonly<Record<string, string | undefined>> = {
  t: "\t",
  n: "\n",
  r: "\r",
  f: "\f",
  a: "\x07",
  e: "\x1b",
};

const END_OF_LAST_LINE = `(?=(?:\\r\\n|(?<!\\r)\\n|[\\r\\x85\\u2028\\u2029])?$)`;

const ANCHORS: Readonly<Record<string, string | undefined>> = {
  A: "^",
  z: "$",
  Z: END_OF_LAST_LINE,
  b: `(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD})`,
  B: `(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD})`,
  R: "\\r\\n|[\\n-\\r\\x85\\u2028\\u2029]",
};

function isValid(source: string): boolean {
  try {
    return Boolean(new RegExp(source, "v"));
  } catch {
    return false;
  }
}

/** Groups are written with names, `gN` for Java's and `aN` for those that make a part atomic, and numbered at the end. */
class Translator {
  readonly #pattern: string;
  #rest: string;
  #flags = "";
  #groups = 0;
  #atomics = 0;
  readonly #named = new Map<string, number>();

  constructor(pattern: string) {
    this.#pattern = pattern;
    const quote = (text: string): string => text.replace(/[^\p{L}]/gu, (c) => `\\x{${c.codePointAt(0)?.toString(16)}}`);
    this.#rest = pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (found, quoted) =>
      quoted === undefined ? found : quote(quoted),
    );
  }

  translate(): JavaRegex {
    const named = this.#alternatives(0);
    if (this.#rest !== "") throw new SyntaxError("unmatched )");
    const order = ["g0", ...Array.from(named.matchAll(/\(\?<([ga]\d+)>/g), (match) => match[1])];
    const source = named
      .replace(/\(\?<[ga]\d+>/g, "(")
      .replace(/\\k<(\w+)>/g, (_, name) => (order.includes(name) ? `(?:\\${order.indexOf(name)})` : "(?:(?!))"));
    const groups = Array.from({ length: this.#groups + 1 }, (_, group) => order.indexOf(`g${group}`));
    return { regex: new RegExp(source, "gv"), groups };
  }

  #refuse(what: string): never {
    throw new QueryError(`${what} in the regular expression ${quoteString(this.#pattern)} is not supported here`);
  }

  #take(token: RegExp): RegExpExecArray | null {
    const match = token.exec(this.#rest);
    if (match !== null) this.#rest = this.#rest.slice(match[0].length);
    return match;
  }

  #skipComments(): void {
    if (this.#flags.includes("x")) this.#take(/^(?:[\t-\r ]|#.*)+/);
  }

  #character(): string {
    const match = this.#take(/^./su);
    if (match === null) throw new SyntaxError("unexpected end");
    return match[0];
  }

  #alternatives(depth: number): string {
    if (depth > 200) this.#refuse("such deep nesting");
    let source = "";
    for (this.#skipComments(); this.#rest !== "" && this.#rest[0] !== ")"; this.#skipComments()) {
      source += this.#take(/^\|/) ? "|" : this.#repeated(this.#atom(depth));
    }
    return source;
  }

  #repeated(atom: string): string {
    this.#skipComments();
    const [, count, mode] = (atom !== "" && this.#take(/^([*+?]|\{\d+(?:,\d*)?\})([?+]?)/)) || [];
    if (count === undefined) return atom;
    return mode === "+" ? this.#atomic(atom + count) : atom + count + mode;
  }

  /** A lookahead never gives back what it has matched. */
  #atomic(source: string): string {
    const name = `a${this.#atomics++}`;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  #atom(depth: number): string {
    const character = this.#character();
    const multiline = this.#flags.includes("m");
    if (character === "(") return this.#group(depth);
    if (character === "[") return this.#class(depth);
    if (character === "\\") return this.#reference() ?? this.#escapedClass() ?? this.#cased(this.#escapedCharacter());
    if (character === ".") return this.#flags.includes("s") ? "[\\s\\S]" : NOT_A_TERMINATOR;
    if (character === "^") return multiline ? `(?:(?<![^${TERMINATORS}])(?!$|(?<=\\r)\\n))` : "(?:^)";
    if (character === "$") return multiline ? `(?:(?![^${TERMINATORS}]|(?<=\\r)\\n))` : `(?:${END_OF_LAST_LINE})`;
    if ("*+?{".includes(character)) throw new SyntaxError("nothing to repeat");
    return this.#cased(character);
  }

  #group(depth: number): string {
    const outer = this.#flags;
    const flags = this.#take(/^\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/);
    if (flags !== null) {
      if (/[dU]/.test(flags[1])) this.#refuse(`the flag (?${flags[1]})`);
      this.#flags = [...outer, ...flags[1]].filter((flag) => !flags[2]?.includes(flag)).join("");
      if (flags[3] === ")") return "";
    }
    const special = flags ? "?:" : this.#take(/^\?(?:<?[=!]|>)/)?.[0];
    const number = special === undefined ? ++this.#groups : 0;
    const name = special === undefined ? this.#take(/^\?<([a-zA-Z][a-zA-Z\d]*)>/) : null;
    if (name !== null) this.#named.set(name[1], number);
    const body = this.#alternatives(depth + 1);
    this.#character();
    this.#flags = outer;
    if (special === undefined) return `(?<g${number}>${body})`;
    return special === "?>" ? this.#atomic(body) : `(?:(${special}${body}))`;
  }

  /** What may follow a backslash only outside a class. */
  #reference(): string | undefined {
    if (/^([GX]|b\{g\})/.test(this.#rest)) this.#refuse(`\\${this.#rest[0]}`);
    const anchor = ANCHORS[this.#rest[0]];
    if (anchor !== undefined) return this.#character() && `(?:${anchor})`;
    const twoDigits = Number(/^[1-9]\d/.exec(this.#rest)?.[0]) <= this.#groups;
    const match = this.#take(twoDigits ? /^\d\d/ : /^[1-9]|^k<(\w+)>/);
    if (match === null) return undefined;
    if (this.#flags.includes("i")) this.#refuse("a back reference that ignores case");
    const group = match[1] === undefined ? Number(match[0]) : this.#named.get(match[1]);
    if (group === undefined) throw new SyntaxError("unknown group");
    return `\\k<g${group}>`;
  }

  #escapedClass(): string | undefined {
    const match = this.#take(/^[dwshv]|^p(?:\{([^}]*)\}|(\w))/i);
    if (match === null) return undefined;
    const letter = match[0][0];
    const members = CLASSES[letter.toLowerCase()] ?? this.#property(match[1] ?? match[2]);
    return `[${letter < "a" ? "^" : ""}${members}]`;
  }

  #property(name: string): string {
    if (this.#flags.includes("i") && /^(Lower|Upper)$/.test(name)) return "a-zA-Z";
    if (this.#flags.includes("i") && /^(Is)?L[ult]$/.test(name)) return "\\p{LC}";
    const bare = name.replace(/^(Is|gc=|general_category=|sc=|script=)/, "");
    const known = /^\w+$/.test(bare) && [`\\p{${bare}}`, `\\p{Script=${bare}}`].find(isValid);
    return PROPERTIES.get(name) ?? (known || this.#refuse(`\\p{${name}}`));
  }

  #escapedCharacter(): string {
    if (this.#rest.startsWith("N{")) this.#refuse("\\N{...}");
    const pair = this.#take(/^u([dD][89abAB]\w\w)\\u([dD][c-fC-F]\w\w)/);
    if (pair !== null) return String.fromCharCode(Number.parseInt(pair[1], 16), Number.parseInt(pair[2], 16));
    const hex = this.#take(/^(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|x\{0*(?:10|[\da-fA-F])?[\da-fA-F]{1,4}\})/);
    if (hex !== null) return String.fromCodePoint(Number.parseInt(hex[0].replace(/[xu{}]/g, ""), 16));
    const octal = this.#take(/^0([0-3][0-7]{2}|[0-7]{1,2})/);
    if (octal !== null) return String.fromCharCode(Number.parseInt(octal[1], 8));
    const character = this.#character();
    if (character === "c") return String.fromCharCode(this.#character().charCodeAt(0) ^ 64);
    if (/[a-zA-Z\d]/.test(character) && !CONTROLS[character]) throw new SyntaxError("unknown escape");
    return CONTROLS[character] ?? character;
  }

  /** The other cases of the characters in a range. `(?i)` alone knows only ASCII. */
  #otherCases(from: string, to: string): string {
    if (!this.#flags.includes("i")) return "";
    const last = Math.min(to.codePointAt(0) ?? 0, this.#flags.includes("u") ? 0x1e943 : 0x7f);
    let others = "";
    for (let code = from.codePointAt(0) ?? 0; code <= last; code++) {
      const character = String.fromCodePoint(code);
      for (const other of [character.toLowerCase(), character.toUpperCase()]) {
        if (other !== character && other.length === character.length) others += regexLiteral(other);
      }
    }
    return others;
  }

  #cased(character: string): string {
    const others = this.#otherCases(character, character);
    return others === "" ? regexLiteral(character) : `[${regexLiteral(character)}${others}]`;
  }

  #class(depth: number): string {
    if (depth > 200) this.#refuse("such deep nesting");
    const negated = this.#take(/^\^/) !== null;
    const operands = [""];
    for (let first = true; ; first = false) {
      this.#skipComments();
      if (!first && this.#take(/^\]/)) break;
      if (this.#take(/^&&/)) operands.push("");
      else operands[operands.length - 1] += this.#take(/^\[/) ? this.#class(depth + 1) : this.#member();
    }
    const parts = operands.filter((operand) => operand !== "");
    return `[${negated ? "^" : ""}${parts.length === 1 ? parts[0] : parts.map((part) => `[${part}]`).join("&&")}]`;
  }

  #member(): string {
    const escaped = this.#take(/^\\/) !== null;
    const set = escaped ? this.#escapedClass() : undefined;
    if (set !== undefined) return set;
    const from = escaped ? this.#escapedCharacter() : this.#character();
    if (!this.#take(/^-(?![[\]])/)) return regexLiteral(from) + this.#otherCases(from, from);
    const to = this.#take(/^\\/) ? this.#escapedCharacter() : this.#character();
    return `${regexLiteral(from)}-${regexLiteral(to)}${this.#otherCases(from, to)}`;
  }
}

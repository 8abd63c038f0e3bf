/**
 * JSON text as a tree and back, the way Flink's JSON functions see it. `JSON.parse` will not do: numbers keep every
 * digit here, and whatever follows the first value is ignored.
 */

/** A number as it is written out again. */
export class JsonNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type JsonNode = null | boolean | string | JsonNumber | JsonNode[] | Map<string, JsonNode>;

export const isContainer = (node: JsonNode): node is JsonNode[] | Map<string, JsonNode> =>
  Array.isArray(node) || node instanceof Map;

/** A decimal number as Java's `BigDecimal.toString` spells it. */
export function bigDecimalText(text: string): string {
  const [, sign, whole, fraction = "", power = "0"] = /^(-?)(\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+(?=.)/, "");
  const scale = fraction.length - Number(power);
  const exponent = digits.length - 1 - scale;
  const minus = digits === "0" ? "" : sign;
  if (scale === 0) return minus + digits;
  if (scale < 0 || exponent < -6) {
    return `${minus}${digits.replace(/^.(?=.)/, "$&.")}E${exponent < 0 ? "" : "+"}${exponent}`;
  }
  const padded = digits.padStart(scale + 1, "0");
  return `${minus}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

const MOST_NESTING = 1000;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?(?![\w.])/y;
const WORD = /(?:true|false|null)(?!\w)/y;

/** Undefined if the text does not start with a JSON value. */
export function parseJson(text: string): JsonNode | undefined {
  let at = 0;

  function peek(): string {
    for (let code = text.charCodeAt(at); code === 32 || code === 10 || code === 13 || code === 9; )
      code = text.charCodeAt(++at);
    return text[at];
  }

  const accept = (expected: string): boolean => peek() === expected && ++at > 0;

  function string(): string | undefined {
    const start = at;
    let hasEscapes = false;
    for (let code = text.charCodeAt(++at); code !== 34; code = text.charCodeAt(++at)) {
      if (!(code >= 32)) return undefined;
      if (code === 92) hasEscapes = ++at > 0;
    }
    if (!hasEscapes) return text.slice(start + 1, at++);
    try {
      return JSON.parse(text.slice(start, ++at));
    } catch {
      return undefined;
    }
  }

  function array(depth: number): JsonNode | undefined {
    const elements: JsonNode[] = [];
    if (accept("]")) return elements;
    do {
      const element = value(depth);
      if (element === undefined) return undefined;
      elements.push(element);
    } while (accept(","));
    return accept("]") ? elements : undefined;
  }

  function object(depth: number): JsonNode | undefined {
    const members = new Map<string, JsonNode>();
    if (accept("}")) return members;
    do {
      const key = peek() === '"' ? string() : undefined;
      const member = key !== undefined && accept(":") ? value(depth) : undefined;
      if (key === undefined || member === undefined) return undefined;
      members.set(key, member);
    } while (accept(","));
    return accept("}") ? members : undefined;
  }

  function value(depth: number): JsonNode | undefined {
    const first = peek();
    if (first === '"') return string();
    if (first === "[" || first === "{") {
      at++;
      return depth === MOST_NESTING ? undefined : first === "[" ? array(depth + 1) : object(depth + 1);
    }
    const token = first >= "a" ? WORD : NUMBER;
    token.lastIndex = at;
    const match = token.exec(text);
    if (match === null) return undefined;
    at = token.lastIndex;
    if (token === WORD) return first === "n" ? null : first === "t";
    if (depth === 0 && at < text.length && text[at] > " ") return undefined;
    return new JsonNumber(match[1] || match[2] || match[0] === "-0" ? bigDecimalText(match[0]) : match[0]);
  }

  return value(0);
}

const quoteJson = (text: string): string =>
  JSON.stringify(text).replace(/\\(?:u00..|.)/g, (found) => found.slice(0, 2) + found.slice(2).toUpperCase());

/** Compact, with the keys of every object sorted. */
export function writeJson(node: JsonNode): string {
  if (typeof node === "string") return quoteJson(node);
  if (node instanceof JsonNumber) return node.text;
  if (Array.isArray(node)) return `[${node.map(writeJson).join(",")}]`;
  if (!(node instanceof Map)) return String(node);
  const members = [...node.keys()].sort().map((key) => `${quoteJson(key)}:${writeJson(node.get(key) ?? null)}`);
  return `{${members.join(",")}}`;
}

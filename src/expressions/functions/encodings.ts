/** Character codes, encodings, digests and URLs. */
import { createHash } from "node:crypto";
import { DataError, QueryError } from "../../core/errors.ts";
import { parseDouble } from "../../core/floats.ts";
import { asBuffer } from "../../core/text.ts";
import {
  BOOLEAN,
  BYTES,
  INT,
  isInteger,
  isNumeric,
  isText,
  notNull,
  quoteString,
  type SqlType,
  STRING,
} from "../../core/types.ts";
import type { Exact, Value } from "../../core/values.ts";
import {
  anything,
  type BuiltIn,
  bytes,
  checkingLiteral,
  either,
  int,
  long,
  optional,
  takes,
  text,
} from "../definition.ts";

const bufferOf = (value: string | Uint8Array): Buffer =>
  typeof value === "string" ? Buffer.from(value) : asBuffer(value);
const unsigned = (value: Exact, radix: number): string => BigInt.asUintN(64, BigInt(value)).toString(radix);
const digestOf = (algorithm: string, value: string | Uint8Array): string =>
  createHash(algorithm).update(value).digest("hex");

function digest(name: string, digits: number): BuiltIn {
  return {
    name,
    signature: `${name}(text) | ${name}(bytes)`,
    description: `The ${name} digest, as ${digits} hexadecimal digits. Text counts as its UTF-8 bytes.`,
    accepts: either(takes(text), takes(bytes)),
    returns: { kind: "CHAR", length: digits, nullable: true },
    run: (value: string | Uint8Array) => digestOf(name, value),
  };
}

function sha2Name(bits: number): string {
  if ([224, 256, 384, 512].includes(bits)) return `sha${bits}`;
  throw new DataError(`SHA2 has 224, 256, 384 or 512 bits, not ${bits}`);
}

interface Charset {
  readonly encode: (value: string) => Uint8Array;
  readonly decode: (value: Buffer) => string;
}

const bigEndian = (value: string): Buffer => Buffer.from(value, "utf16le").swap16();
const decodeAs = (label: string, value: Buffer, ignoreBOM = true): string =>
  new TextDecoder(label, { ignoreBOM }).decode(value);

const CHARSETS: readonly (readonly [RegExp, Charset])[] = [
  [/^UTF-?8$/i, { encode: (value) => Buffer.from(value), decode: (value) => value.toString() }],
  [
    /^(ISO-8859-1|latin1)$/i,
    {
      encode: (value) => Buffer.from(value.replace(/[^\0-\xff]/gu, "?"), "latin1"),
      decode: (value) => value.toString("latin1"),
    },
  ],
  [
    /^(US-)?ASCII$/i,
    {
      encode: (value) => Buffer.from(value.replace(/\P{ASCII}/gu, "?")),
      decode: (value) => value.toString("latin1").replace(/\P{ASCII}/gu, "\ufffd"),
    },
  ],
  [/^UTF-16LE$/i, { encode: (value) => Buffer.from(value, "utf16le"), decode: (value) => decodeAs("utf-16le", value) }],
  [/^UTF-16BE$/i, { encode: bigEndian, decode: (value) => decodeAs("utf-16be", value) }],
  [
    /^UTF-?16$/i,
    {
      encode: (value) => bigEndian(value && `\ufeff${value}`),
      decode: (value) => decodeAs(value[0] === 0xff && value[1] === 0xfe ? "utf-16le" : "utf-16be", value, false),
    },
  ],
];

function charset(name: string): Charset {
  const found = CHARSETS.find(([pattern]) => pattern.test(name));
  if (found !== undefined) return found[1];
  throw new QueryError(`the character set ${quoteString(name)} is not supported here`, {
    hint: "use UTF-8, US-ASCII, ISO-8859-1, UTF-16, UTF-16BE or UTF-16LE",
  });
}

function fromBase64(value: string | Uint8Array): string {
  const encoded = typeof value === "string" ? value : asBuffer(value).toString("latin1");
  const [, digits, padding] = /^([A-Za-z\d+/]*)(=*)$/.exec(encoded) ?? [];
  if (
    digits === undefined ||
    digits.length % 4 === 1 ||
    (padding !== "" && padding.length !== (4 - (digits.length % 4)) % 4)
  ) {
    throw new DataError("FROM_BASE64 was given text that is not base64");
  }
  return Buffer.from(digits, "base64").toString();
}

/** Flink makes a zero byte of an odd first digit. */
function unhex(value: string): Uint8Array | null {
  if (!/^[\da-fA-F]*$/.test(value)) return null;
  return Buffer.from(value.length % 2 === 0 ? value : `00${value.slice(1)}`, "hex");
}

const urlEncode = (value: string): string =>
  value.replace(/[^\w.*-]/gu, (c) =>
    c === " " ? "+" : Buffer.from(c).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );

function urlDecode(value: string): string | null {
  if (/%(?![\da-f]{2})/i.test(value)) return null;
  return value
    .replaceAll("+", " ")
    .replace(/(?:%..)+/g, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** `java.net.URL` splits and does not normalize, where the WHATWG parser would change the parts. */
const URL_PARTS =
  /^(?:url:)?(https?|ftp|file|mailto):(?:\/\/((?:([^/?#@]*)@)?(\[[^\]]*\]|[^/?#:]*)(?::\d*)?)(?=[/?#]|$)|(?!\/\/))([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;

function parseUrl(url: string, part: string, key?: string): string | null {
  const match = URL_PARTS.exec(url.trim());
  if (match === null) return null;
  const [, protocol, authority, user, host = "", path, query, ref] = match;
  if (key !== undefined) {
    const pair = part === "QUERY" ? query?.split("&").find((each) => each.startsWith(`${key}=`)) : undefined;
    return pair?.slice(key.length + 1) ?? null;
  }
  const file = query === undefined ? path : `${path}?${query}`;
  const parts = {
    PROTOCOL: protocol.toLowerCase(),
    AUTHORITY: authority,
    USERINFO: user,
    HOST: host,
    PATH: path,
    QUERY: query,
    REF: ref,
    FILE: file,
  };
  return Object.entries(parts).find(([name]) => name === part)?.[1] ?? null;
}

/** NULL and values of other types are FALSE. */
function contentTest(
  name: string,
  description: string,
  test: (text: string) => boolean,
  passes: (type: SqlType) => boolean,
): BuiltIn {
  return {
    name,
    signature: `${name}(value)`,
    description,
    accepts: takes(anything),
    returns: notNull(BOOLEAN),
    nulls: "handled",
    prepare:
      ({ args: [{ type }] }) =>
      (value: Value) =>
        value !== null && (isText(type) ? test(String(value)) : passes(type)),
  };
}

export const encodings: readonly BuiltIn[] = [
  {
    name: "ASCII",
    signature: "ASCII(text)",
    description: "The first UTF-8 byte, with its sign, or 0 for the empty string.",
    accepts: takes(text),
    returns: INT,
    run: (value: string) => (value === "" ? 0 : Buffer.from(value.slice(0, 2)).readInt8()),
  },
  {
    name: "CHR",
    signature: "CHR(integer)",
    description: "The character whose code is the integer's lowest byte; empty for a negative one.",
    accepts: takes(long),
    returns: STRING,
    run: (code: Exact) => (code < 0 ? "" : String.fromCharCode(Number(BigInt(code) & 0xffn))),
  },
  {
    name: "BIN",
    signature: "BIN(integer)",
    description: "In base 2; a negative number in 64 bits.",
    accepts: takes(long),
    returns: STRING,
    run: (value: Exact) => unsigned(value, 2),
  },
  {
    name: "HEX",
    signature: "HEX(integer) | HEX(text)",
    description: "An integer, or the UTF-8 bytes of a string, in base 16.",
    accepts: either(takes(long), takes(text)),
    returns: STRING,
    run: (value: Exact | string) =>
      (typeof value === "string" ? Buffer.from(value).toString("hex") : unsigned(value, 16)).toUpperCase(),
  },
  {
    name: "UNHEX",
    signature: "UNHEX(text)",
    description: "The bytes that hexadecimal digits stand for, or NULL.",
    accepts: takes(text),
    returns: BYTES,
    nulls: "possible",
    run: unhex,
  },
  {
    name: "TO_BASE64",
    signature: "TO_BASE64(text) | TO_BASE64(bytes)",
    description: "The bytes in base64.",
    accepts: either(takes(text), takes(bytes)),
    returns: STRING,
    run: (value: string | Uint8Array) => bufferOf(value).toString("base64"),
  },
  {
    name: "FROM_BASE64",
    signature: "FROM_BASE64(text)",
    description: "The UTF-8 text that base64 stands for.",
    accepts: either(takes(text), takes(bytes)),
    returns: STRING,
    run: fromBase64,
  },
  {
    name: "ENCODE",
    signature: "ENCODE(text, charset)",
    description: "The bytes of the text in UTF-8, US-ASCII, ISO-8859-1, UTF-16, UTF-16BE or UTF-16LE.",
    accepts: takes(text, checkingLiteral(charset)),
    returns: BYTES,
    run: (value: string, name: string) => charset(name).encode(value),
  },
  {
    name: "DECODE",
    signature: "DECODE(bytes, charset)",
    description: "The text of bytes in one of ENCODE's character sets.",
    accepts: takes(bytes, checkingLiteral(charset)),
    returns: STRING,
    run: (value: Uint8Array, name: string) => charset(name).decode(asBuffer(value)),
  },
  {
    name: "URL_ENCODE",
    signature: "URL_ENCODE(text)",
    description: "Encodes text as a value of an HTML form.",
    accepts: takes(text),
    returns: STRING,
    run: urlEncode,
  },
  {
    name: "URL_DECODE",
    signature: "URL_DECODE(text)",
    description: "Undoes URL_ENCODE, or gives NULL.",
    accepts: takes(text),
    returns: STRING,
    nulls: "possible",
    run: urlDecode,
  },
  {
    name: "PARSE_URL",
    signature: "PARSE_URL(url, part [, key])",
    description:
      "The 'PROTOCOL', 'AUTHORITY', 'USERINFO', 'HOST', 'FILE', 'PATH', 'QUERY' or 'REF', or one key of the query.",
    accepts: takes(text, text, optional(text)),
    returns: STRING,
    nulls: "possible",
    run: parseUrl,
  },
  contentTest(
    "IS_ALPHA",
    "Whether the text is one or more letters.",
    (value) => /^\p{L}+$/u.test(value),
    () => false,
  ),
  contentTest("IS_DIGIT", "Whether the text is one or more digits.", (value) => /^\p{Nd}+$/u.test(value), isInteger),
  contentTest("IS_DECIMAL", "Whether the text is a number.", (value) => parseDouble(value) !== undefined, isNumeric),
  digest("MD5", 32),
  digest("SHA1", 40),
  digest("SHA224", 56),
  digest("SHA256", 64),
  digest("SHA384", 96),
  digest("SHA512", 128),
  {
    name: "SHA2",
    signature: "SHA2(text, bits) | SHA2(bytes, bits)",
    description: "The SHA-2 digest of 224, 256, 384 or 512 bits.",
    accepts: either(takes(text, int), takes(bytes, int)),
    returns: { kind: "VARCHAR", length: 128, nullable: true },
    run: (value: string | Uint8Array, bits: number) => digestOf(sha2Name(bits), value),
  },
];

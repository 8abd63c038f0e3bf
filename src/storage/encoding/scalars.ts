import { type Exact, exact } from "../../core/values.ts";
import type { ByteReader, ByteWriter } from "./bytes.ts";

// Encodings whose bytes sort as their values do. None is the start of another, so they can be joined and inverted.
// A reader takes `flip`: 255 for bytes that were inverted, and otherwise 0.

/** An integer starts with this plus its number of bytes, or minus it if the integer is negative. */
const ZERO = 0x80;
const INFINITE = 0x3f;
const TWO_TO_32 = 2 ** 32;

/** Takes the infinities too, which stand for the two ends of time. */
export function writeInteger(out: ByteWriter, value: Exact): void {
  const start = out.length;
  const negative = value < 0;
  if (typeof value === "number" && Number.isSafeInteger(value)) writeMagnitude(out, Math.abs(value));
  else if (value === Infinity || value === -Infinity) out.byte(ZERO + INFINITE);
  else {
    const digits = BigInt(negative ? -value : value).toString(16);
    const magnitude = Buffer.from(digits === "0" ? "" : digits.length % 2 ? `0${digits}` : digits, "hex");
    out.byte(ZERO + magnitude.length);
    out.copy(magnitude, 0, magnitude.length);
  }
  if (negative) {
    out.bytes[start] = 2 * ZERO - out.bytes[start];
    out.invert(start + 1);
  }
}

function writeMagnitude(out: ByteWriter, magnitude: number): void {
  const high = Math.floor(magnitude / TWO_TO_32);
  const low = magnitude | 0;
  const count = high > 0 ? 8 - (Math.clz32(high) >> 3) : 4 - (Math.clz32(low) >> 3);
  out.reserve(8);
  const { bytes } = out;
  let at = out.length;
  bytes[at++] = ZERO + count;
  for (let i = count - 1; i >= 0; i--) bytes[at++] = i >= 4 ? high >>> (8 * (i - 4)) : low >>> (8 * i);
  out.length = at;
}

/** How many bytes follow an integer's first. */
export const integerWidth = (first: number): number => Math.abs(first - ZERO);

export function readInteger(input: ByteReader, flip: number): Exact {
  const first = input.byte() ^ flip;
  const count = integerWidth(first);
  const mask = first < ZERO ? flip ^ 255 : flip;
  if (count === INFINITE) return first < ZERO ? -Infinity : Infinity;
  if (count <= 6) {
    let value = 0;
    for (let i = 0; i < count; i++) value = value * 256 + (input.byte() ^ mask);
    return first < ZERO ? -value : value;
  }
  let value = 0n;
  for (let i = 0; i < count; i++) value = (value << 8n) | BigInt(input.byte() ^ mask);
  return exact(first < ZERO ? -value : value);
}

/** In Java's total order: -0.0 before 0.0, and NaN last. */
export function writeDouble(out: ByteWriter, value: number): void {
  const start = out.length;
  out.double(Number.isNaN(value) ? Number.NaN : value);
  if (out.bytes[start] & 128 && !Number.isNaN(value)) out.invert(start);
  else out.bytes[start] |= 128;
}

const doubleBytes = Buffer.alloc(8);

export function readDouble(input: ByteReader, flip: number): number {
  const negative = !((input.bytes[input.at] ^ flip) & 128);
  for (let i = 0; i < 8; i++) doubleBytes[i] = input.byte() ^ (negative ? flip ^ 255 : flip);
  if (!negative) doubleBytes[0] ^= 128;
  return doubleBytes.readDoubleBE(0);
}

/**
 * In the order of code points, ending in a zero. ASCII takes its code plus one; any other UTF-16 unit takes three
 * bytes of its own, so that a lone surrogate survives. Surrogates are moved above the units that follow them.
 */
export function writeText(out: ByteWriter, text: string): void {
  out.reserve(3 * text.length + 1);
  const { bytes } = out;
  let at = out.length;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 128) bytes[at++] = unit + 1;
    else {
      const rank = unit < 0xd800 ? unit : unit < 0xe000 ? unit + 0x2000 : unit - 0x800;
      bytes[at++] = 0xe0 | (rank >> 12);
      bytes[at++] = 0x80 | ((rank >> 6) & 63);
      bytes[at++] = 0x80 | (rank & 63);
    }
  }
  bytes[at++] = 0;
  out.length = at;
}

/** How many units `String.fromCharCode` is given at once. */
const PIECE = 4096;

export function readText(input: ByteReader, flip: number): string {
  let text = "";
  const units: number[] = [];
  for (let first = input.byte() ^ flip; first !== 0; first = input.byte() ^ flip) {
    if (first <= 128) units.push(first - 1);
    else {
      const rank = ((first & 15) << 12) | (((input.byte() ^ flip) & 63) << 6) | ((input.byte() ^ flip) & 63);
      units.push(rank < 0xd800 ? rank : rank < 0xf800 ? rank + 0x800 : rank - 0x2000);
    }
    if (units.length === PIECE) text += String.fromCharCode(...units.splice(0));
  }
  return text + String.fromCharCode(...units);
}

import type { Exact } from "../core/values.ts";

const MINUS = 45;

/** Beyond this many characters, a call into Node copies a text faster than a loop does. */
const LONGEST_LOOPED = 40;

/** A buffer that one large row has grown beyond this is not kept. */
const LARGEST_KEPT = 2 ** 22;

/** The four digits of each number below 10,000, as one word. */
export const FOUR_DIGITS = new Int32Array(10_000);
for (let value = 0; value < 10_000; value++) {
  FOUR_DIGITS[value] = value < 10 ? 0x30303030 + value : (FOUR_DIGITS[(value / 10) | 0] << 8) | (48 + (value % 10));
}

/** A table for `OutputBuffer.plain` of the ASCII characters that pass the test. */
export const asciiSet = (test: (character: string) => boolean): Uint8Array =>
  Uint8Array.from({ length: 128 }, (_, unit) => Number(test(String.fromCharCode(unit))));

const ASCII = asciiSet(() => true);

/** Output as UTF-8. Rows go straight into it, which is several times as fast as joining strings and encoding those. */
export class OutputBuffer {
  bytes = Buffer.allocUnsafeSlow(256);
  view = new DataView(this.bytes.buffer);
  length = 0;

  /** Makes room for `count` more bytes, and gives the place of the first. */
  reserve(count: number): number {
    if (this.length + count > this.bytes.length) this.#resize(2 * (this.length + count));
    return this.length;
  }

  byte(byte: number): void {
    const at = this.reserve(1);
    this.bytes[at] = byte;
    this.length = at + 1;
  }

  text(text: string): void {
    if (this.plain(text, ASCII)) return;
    const at = this.reserve(text.length < 1024 ? 3 * text.length : Buffer.byteLength(text));
    this.length += this.bytes.write(text, at);
  }

  /** Writes a text only if it is short, and all its characters are `allowed`. */
  plain(text: string, allowed: Uint8Array): boolean {
    const count = text.length;
    if (count > LONGEST_LOOPED) return false;
    const at = this.reserve(count);
    const bytes = this.bytes;
    for (let index = 0; index < count; index++) {
      const unit = text.charCodeAt(index);
      if (unit > 127 || allowed[unit] === 0) return false;
      bytes[at + index] = unit;
    }
    this.length = at + count;
    return true;
  }

  integer(value: Exact): void {
    if (typeof value !== "number") {
      this.text(String(value));
      return;
    }
    if (value < 0) this.byte(MINUS);
    const size = Math.abs(value);
    const at = this.reserve(20);
    if (size < 1e8) {
      this.length = this.#leadingDigits(at, size | 0);
      return;
    }
    const high = Math.floor(size / 1e8) | 0;
    const low = (size - high * 1e8) | 0;
    const rest = this.#leadingDigits(at, high);
    this.view.setInt32(rest, FOUR_DIGITS[(low / 10_000) | 0]);
    this.view.setInt32(rest + 4, FOUR_DIGITS[low % 10_000]);
    this.length = rest + 8;
  }

  /** Empties the buffer. What it held stays valid until the next write. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    if (this.bytes.length > LARGEST_KEPT) this.#resize(256);
    return taken;
  }

  /** A number below 10^8. Gives the place after it. */
  #leadingDigits(at: number, value: number): number {
    const first = value < 10_000 ? value : (value / 10_000) | 0;
    const count = first < 100 ? (first < 10 ? 1 : 2) : first < 1000 ? 3 : 4;
    this.view.setInt32(at, FOUR_DIGITS[first] << (32 - 8 * count));
    if (value < 10_000) return at + count;
    this.view.setInt32(at + count, FOUR_DIGITS[value % 10_000]);
    return at + count + 4;
  }

  #resize(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}

/** The UTF-8 of a text in words of four bytes, the last one filled with zeros. */
export function wordsOf(text: string): number[] {
  const bytes = Buffer.from(`${text}\0\0\0`);
  return Array.from({ length: bytes.length >> 2 }, (_, index) => bytes.readInt32BE(4 * index));
}

/** Generated statements that write a fixed text to the buffer `out`. It appears in them as numbers only. */
export function literalCode(text: string): string {
  const words = wordsOf(text).map((word, index) => `out.view.setInt32(at + ${4 * index}, ${word});`);
  return `{ const at = out.reserve(${4 * words.length}); ${words.join(" ")} out.length = at + ${Buffer.byteLength(text)}; }`;
}

/** A function that gives as a string what `write` writes. */
export function asText<A, B = void>(
  write: (out: OutputBuffer, first: A, second: B) => void,
): (first: A, second: B) => string {
  let out = new OutputBuffer();
  return (first, second) => {
    if (out.bytes.length > LARGEST_KEPT) out = new OutputBuffer();
    out.length = 0;
    write(out, first, second);
    return out.bytes.toString("utf8", 0, out.length);
  };
}

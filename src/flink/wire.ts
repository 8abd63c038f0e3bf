/** The memory in which Java and JavaScript take turns to write. Wire.java is the other side. It needs nothing of Node.js. */
import { type Exact, exact } from "../core/values.ts";

const TWO_TO_32 = 2 ** 32;
const REPLACEMENT = 0xfffd;

export class Wire {
  at = 0;
  bytes: Uint8Array = new Uint8Array(0);
  #view: DataView = new DataView(this.bytes.buffer);
  readonly #grow: (size: number) => void;

  /** `grow` has to `attach` at least that many bytes, which start with the present ones. */
  constructor(grow = (size: number): void => this.#reallocate(size)) {
    this.#grow = grow;
  }

  attach(bytes: Uint8Array): this {
    this.bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    return this;
  }

  getByte(): number {
    return this.bytes[this.at++];
  }

  putByte(value: number): void {
    this.#reserve(1);
    this.bytes[this.at++] = value;
  }

  getInt(): number {
    this.at += 4;
    return this.#view.getInt32(this.at - 4, true);
  }

  putInt(value: number): void {
    this.#reserve(4);
    this.#view.setInt32(this.at, value, true);
    this.at += 4;
  }

  getLong(): Exact {
    const value = (this.getInt() >>> 0) + this.getInt() * TWO_TO_32;
    return Number.isSafeInteger(value) ? value : exact(this.#view.getBigInt64(this.at - 8, true));
  }

  putLong(value: Exact): void {
    if (typeof value === "number") {
      this.putInt(value | 0);
      this.putInt(Math.floor(value / TWO_TO_32));
      return;
    }
    this.#reserve(8);
    this.#view.setBigInt64(this.at, value, true);
    this.at += 8;
  }

  getDouble(): number {
    this.at += 8;
    return this.#view.getFloat64(this.at - 8, true);
  }

  putDouble(value: number): void {
    this.#reserve(8);
    this.#view.setFloat64(this.at, value, true);
    this.at += 8;
  }

  getBytes(): Uint8Array {
    const length = this.getInt();
    this.at += length;
    return new Uint8Array(this.bytes.subarray(this.at - length, this.at));
  }

  putBytes(value: Uint8Array): void {
    this.putInt(value.length);
    this.#reserve(value.length);
    this.bytes.set(value, this.at);
    this.at += value.length;
  }

  /** UTF-8 is decoded and encoded here, because V8 by itself has no TextDecoder. */
  getString(): string {
    const end = this.getInt() + this.at;
    const { bytes } = this;
    let text = "";
    while (this.at < end) {
      const first = bytes[this.at++];
      text += first < 0x80 ? String.fromCharCode(first) : String.fromCodePoint(this.#restOfCharacter(first, end));
    }
    return text;
  }

  putString(text: string): void {
    this.#reserve(4 + text.length * 3);
    const { bytes } = this;
    let at = this.at + 4;
    for (let index = 0; index < text.length; index++) {
      let code = text.charCodeAt(index);
      if (code < 0x80) {
        bytes[at++] = code;
        continue;
      }
      code = text.codePointAt(index) ?? code;
      if (code > 0xffff) index++;
      else if (code >= 0xd800 && code < 0xe000) code = REPLACEMENT;
      let following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
      bytes[at++] = (0xff80 >> following) | (code >> (6 * following));
      while (following-- > 0) bytes[at++] = 0x80 | ((code >> (6 * following)) & 0x3f);
    }
    this.putInt(at - this.at - 4);
    this.at = at;
  }

  #restOfCharacter(first: number, end: number): number {
    if (first < 0xc2 || first > 0xf4) return REPLACEMENT;
    let following = first < 0xe0 ? 1 : first < 0xf0 ? 2 : 3;
    let code = first & (0x3f >> following);
    while (following-- > 0) {
      if (this.at === end || (this.bytes[this.at] & 0xc0) !== 0x80) return REPLACEMENT;
      code = (code << 6) | (this.bytes[this.at++] & 0x3f);
    }
    return code > 0x10ffff ? REPLACEMENT : code;
  }

  #reserve(size: number): void {
    if (this.at + size > this.bytes.length) this.#grow(this.at + size);
  }

  #reallocate(size: number): void {
    const larger = new Uint8Array(Math.max(size, this.bytes.length * 2));
    larger.set(this.bytes);
    this.attach(larger);
  }
}

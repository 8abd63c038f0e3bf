/** Below this many bytes, a loop beats a call into the runtime. */
const SHORT = 48;

/** A buffer that grows. */
export class ByteWriter {
  bytes: Buffer = Buffer.allocUnsafe(256);
  length = 0;

  /** Makes room for `count` more bytes. This may replace `bytes`. */
  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.length + count, 2 * this.bytes.length));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  /** A safe integer that is not negative, seven bits to a byte, lowest first. */
  varint(value: number): void {
    this.reserve(8);
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.bytes[this.length++] = (rest & 127) | 128;
    this.bytes[this.length++] = rest;
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.bytes.writeDoubleBE(value, this.length);
  }

  copy(source: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    const { bytes } = this;
    if (end - start > SHORT) bytes.set(source.subarray(start, end), this.length);
    else for (let from = start, to = this.length; from < end; from++, to++) bytes[to] = source[from];
    this.length += end - start;
  }

  /** Writes a byte for each character and returns true, or writes nothing if some character needs more. */
  latin1(text: string): boolean {
    this.reserve(text.length);
    const { bytes, length } = this;
    if (text.length > SHORT) {
      if (/[\u0100-\uffff]/.test(text)) return false;
      bytes.write(text, length, "latin1");
    } else {
      for (let i = 0; i < text.length; i++) {
        const unit = text.charCodeAt(i);
        if (unit > 255) return false;
        bytes[length + i] = unit;
      }
    }
    this.length += text.length;
    return true;
  }

  /** Flips every bit from `start` on, which reverses the order of what was written there. */
  invert(start: number): void {
    for (let at = start; at < this.length; at++) this.bytes[at] ^= 255;
  }

  /** What has been written. Shares its memory with the writer. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}

export class ByteReader {
  bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer = Buffer.alloc(0)) {
    this.bytes = bytes;
  }

  moveTo(bytes: Buffer, at: number): this {
    this.bytes = bytes;
    this.at = at;
    return this;
  }

  byte(): number {
    return this.bytes[this.at++];
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
      if (!(byte & 128)) return value;
    }
  }

  double(): number {
    this.at += 8;
    return this.bytes.readDoubleBE(this.at - 8);
  }

  text(encoding: "latin1" | "utf16le", byteCount: number): string {
    this.at += byteCount;
    return this.bytes.toString(encoding, this.at - byteCount, this.at);
  }
}

export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  let i = aStart;
  let j = bStart;
  for (; i < aEnd && j < bEnd; i++, j++) if (a[i] !== b[j]) return a[i] - b[j];
  return aEnd - i - (bEnd - j);
}

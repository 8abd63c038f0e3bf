/** A seeded generator (a Weyl sequence through a mixing function) that can start at any row, so a job resumes exactly. */
export class Random {
  readonly #seed: number;
  #state = 0;
  #key = 0;
  #scratch = Buffer.alloc(0);

  constructor(seed: number) {
    this.#seed = mix(mix(seed | 0) + Math.floor(seed / 2 ** 32));
  }

  startRow(index: number): void {
    this.#state = mix(this.#seed + (index | 0));
    this.#key = mix(this.#state ^ mix(~this.#seed + Math.floor(index / 2 ** 32)));
  }

  /** From 0 up to, but not including, 2^32. */
  bits(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    return mix(mix(this.#state) ^ this.#key) >>> 0;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return ((this.bits() >>> 11) * 2 ** 32 + this.bits()) / 2 ** 53;
  }

  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }

  belowBig(count: bigint): bigint {
    let value = 0n;
    for (let range = 1n; range < count << 32n; range <<= 32n) value = (value << 32n) | BigInt(this.bits());
    return value % count;
  }

  hex(length: number): string {
    const size = 4 * Math.ceil(length / 8);
    if (this.#scratch.length < size) this.#scratch = Buffer.alloc(size);
    for (let at = 0; at < size; at += 4) this.#scratch.writeUInt32BE(this.bits(), at);
    return this.#scratch.toString("hex", 0, size).slice(0, length);
  }
}

function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return bits ^ (bits >>> 15);
}

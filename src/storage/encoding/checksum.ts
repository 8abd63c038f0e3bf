/** SQLite notices damage to its own structures, but not to the bytes of a blob or a text. */
export function checksum(data: Uint8Array): number {
  const words = new DataView(data.buffer, data.byteOffset, data.length);
  const { length } = data;
  let even = length;
  let odd = 1;
  let at = 0;
  for (; at + 8 <= length; at += 8) {
    even = Math.imul(((even << 13) | (even >>> 19)) ^ words.getInt32(at, true), 0x2c1b3c6d);
    odd = Math.imul(((odd << 13) | (odd >>> 19)) ^ words.getInt32(at + 4, true), 0x297a2d39);
  }
  for (; at < length; at++) even = Math.imul(even ^ data[at], 0x2c1b3c6d);
  return even ^ odd;
}

const MIX = 0x5bd1e995;

/** The partition that Kafka's Java producer, and so Flink, gives a key: by its murmur2 hash. The client's uses bigints. */
export function partitionOfKey(key: Uint8Array, partitions: number): number {
  const whole = key.length & ~3;
  let hash = 0x9747b28c ^ key.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(key[at] | (key[at + 1] << 8) | (key[at + 2] << 16) | (key[at + 3] << 24), MIX);
    hash = Math.imul(hash, MIX) ^ Math.imul(word ^ (word >>> 24), MIX);
  }
  for (let at = whole; at < key.length; at++) hash ^= key[at] << (8 * (at - whole));
  if (whole < key.length) hash = Math.imul(hash, MIX);
  hash = Math.imul(hash ^ (hash >>> 13), MIX);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}

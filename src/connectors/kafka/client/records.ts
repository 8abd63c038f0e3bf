/**
 * Kafka's record batches. They are read and written here, in place, because the client makes several objects and bigints
 * for each message, and has no zstd on Node.js 20.
 */

import { decompress as unzstd } from "fzstd";
import { DataError, messageOf, QueryError } from "../../../core/errors.ts";
import { AvroInput, AvroOutput } from "../../../formats/avro/binary.ts";
import type { Compression } from "../options.ts";
import { compressionsAlgorithms, crc32c } from "./library.ts";

/** Where the parts of a batch's header are. */
const AT = {
  baseOffset: 0,
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  count: 57,
  records: 61,
} as const;

const [COMPRESSION_BITS, LOG_APPEND_TIME, TRANSACTIONAL, CONTROL] = [7, 8, 16, 32];
const COMPRESSIONS = ["none", "gzip", "snappy", "lz4", "zstd"] as const;

/** Offsets, times and producer ids stay far below 2^53. */
const int64At = (bytes: Buffer, at: number): number => bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);

export type Header = readonly [key: string, value: Uint8Array | null];

/** A batch as a broker sent it. */
export class Batch {
  readonly bytes: Buffer;
  readonly baseOffset: number;
  /** The offset after its last message, even if compaction has removed that. */
  readonly nextOffset: number;
  readonly producerId: number;
  readonly attributes: number;
  /** Whether it is known to belong to a transaction that was aborted. */
  aborted = false;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.baseOffset = int64At(bytes, AT.baseOffset);
    if (bytes[AT.magic] !== 2 || bytes.length < AT.records) {
      throw new DataError(`the message at offset ${this.baseOffset} is in the format of a Kafka before 0.11`);
    }
    this.nextOffset = this.baseOffset + bytes.readInt32BE(AT.lastOffsetDelta) + 1;
    this.producerId = int64At(bytes, AT.producerId);
    this.attributes = bytes.readInt16BE(AT.attributes);
  }

  /** It ends a transaction, and holds no messages. */
  get isMarker(): boolean {
    return (this.attributes & CONTROL) !== 0;
  }

  get isTransactional(): boolean {
    return (this.attributes & TRANSACTIONAL) !== 0;
  }

  get hasBrokerTime(): boolean {
    return (this.attributes & LOG_APPEND_TIME) !== 0;
  }

  get leaderEpoch(): number {
    return this.bytes.readInt32BE(AT.leaderEpoch);
  }
}

/** The whole batches of a fetch, whose last one may be cut short. */
export function splitBatches(bytes: Buffer): Batch[] {
  const batches: Batch[] = [];
  for (let at = 0; at + AT.leaderEpoch <= bytes.length; ) {
    const end = at + AT.leaderEpoch + bytes.readUInt32BE(at + AT.length);
    if (end > bytes.length) break;
    batches.push(new Batch(bytes.subarray(at, end)));
    at = end;
  }
  return batches;
}

/** A cursor over the messages of a batch. Their numbers and lengths are encoded just as Avro's are. */
export class Messages {
  readonly batch: Batch;
  offset = -1;
  timestamp = -1;
  key: Buffer | null = null;
  value: Buffer | null = null;
  readonly #input = new AvroInput();
  readonly #baseTimestamp: number;
  #headersAt = 0;
  #end = 0;

  constructor(batch: Batch) {
    this.batch = batch;
    this.#input.bytes = recordsOf(batch);
    this.#baseTimestamp = int64At(batch.bytes, batch.hasBrokerTime ? AT.maxTimestamp : AT.baseTimestamp);
  }

  /** Moves to the next message. False after the last. */
  advance(): boolean {
    const input = this.#input;
    if (this.#end >= input.bytes.length) return false;
    input.at = this.#end;
    this.#end = Number(input.long()) + input.at;
    input.take(1);
    const later = Number(input.long());
    this.timestamp = this.batch.hasBrokerTime ? this.#baseTimestamp : this.#baseTimestamp + later;
    this.offset = this.batch.baseOffset + Number(input.long());
    this.key = this.#bytes();
    this.value = this.#bytes();
    this.#headersAt = input.at;
    return true;
  }

  headers(): Header[] {
    const input = this.#input;
    input.at = this.#headersAt;
    return Array.from({ length: input.blockLength() }, () => {
      const [key, value] = [input.string(), this.#bytes()];
      return [key, value && new Uint8Array(value)];
    });
  }

  #bytes(): Buffer | null {
    const length = this.#input.long();
    return length < 0 ? null : this.#input.slice(length);
  }
}

function recordsOf({ bytes, attributes, baseOffset }: Batch): Buffer {
  const damaged = (reason: string): DataError =>
    new DataError(`the batch at offset ${baseOffset} is damaged: ${reason}`);
  if (crc32c(bytes.subarray(AT.attributes)) !== bytes.readUInt32BE(AT.crc)) throw damaged("its checksum is wrong");
  const records = bytes.subarray(AT.records);
  try {
    return records.length === 0 ? records : decompress(records, COMPRESSIONS[attributes & COMPRESSION_BITS]);
  } catch (error) {
    throw damaged(`it cannot be decompressed (${messageOf(error)})`);
  }
}

const JAVA_SNAPPY = Buffer.from("\x82SNAPPY\0", "latin1");

function decompress(bytes: Buffer, compression: Compression): Buffer {
  const codec = compressionsAlgorithms[compression];
  if (compression === "zstd" && !codec.available) {
    const plain = unzstd(bytes);
    return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
  }
  if (compression !== "snappy" || !JAVA_SNAPPY.equals(bytes.subarray(0, 8))) return codec.decompressSync(bytes);
  // Java writes a header and then blocks, each after its length. The client fails on more than one.
  const blocks: Buffer[] = [];
  for (let at = 16; at < bytes.length; at += 4 + bytes.readUInt32BE(at)) {
    blocks.push(codec.decompressSync(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at))));
  }
  return Buffer.concat(blocks);
}

export interface OutgoingMessage {
  readonly key: Uint8Array | null;
  readonly value: Uint8Array | null;
  readonly timestamp: number;
  readonly headers: readonly Header[];
}

/** Who writes a transaction's batches. */
export interface ProducerId {
  readonly producerId: number;
  readonly epoch: number;
}

export function checkCompression(compression: Compression): void {
  if (compressionsAlgorithms[compression].available) return;
  throw new QueryError(`writing with ${compression} needs Node.js 22.15 or later`, {
    hint: "use 'properties.compression.type' = 'lz4'",
  });
}

const record = new AvroOutput();
const records = new AvroOutput();

function writeBytes(bytes: Uint8Array | null): void {
  if (bytes === null) record.long(-1);
  else record.sized(bytes);
}

/** `transaction.sequence` counts the producer's messages to this partition, so that the broker can drop a repeat. */
export function encodeBatch(
  messages: readonly OutgoingMessage[],
  compression: Compression,
  transaction?: ProducerId & { readonly sequence: number },
): Buffer {
  const baseTimestamp = messages[0].timestamp;
  let maxTimestamp = baseTimestamp;
  records.length = 0;
  for (let index = 0; index < messages.length; index++) {
    const { key, value, timestamp, headers } = messages[index];
    maxTimestamp = Math.max(maxTimestamp, timestamp);
    record.length = 0;
    record.byte(0);
    record.long(timestamp - baseTimestamp);
    record.long(index);
    writeBytes(key);
    writeBytes(value);
    record.long(headers.length);
    for (const [name, bytes] of headers) {
      record.string(name);
      writeBytes(bytes);
    }
    records.sized(record.bytes.subarray(0, record.length));
  }
  const body = compressionsAlgorithms[compression].compressSync(records.bytes.subarray(0, records.length));
  const batch = Buffer.concat([Buffer.alloc(AT.records), body]);
  batch.writeInt32BE(batch.length - AT.leaderEpoch, AT.length);
  batch.writeInt32BE(-1, AT.leaderEpoch);
  batch[AT.magic] = 2;
  batch.writeInt16BE(COMPRESSIONS.indexOf(compression) | (transaction ? TRANSACTIONAL : 0), AT.attributes);
  batch.writeInt32BE(messages.length - 1, AT.lastOffsetDelta);
  batch.writeBigInt64BE(BigInt(baseTimestamp), AT.baseTimestamp);
  batch.writeBigInt64BE(BigInt(maxTimestamp), AT.maxTimestamp);
  batch.writeBigInt64BE(BigInt(transaction?.producerId ?? -1), AT.producerId);
  batch.writeInt16BE(transaction?.epoch ?? -1, AT.producerEpoch);
  batch.writeInt32BE(transaction?.sequence ?? -1, AT.baseSequence);
  batch.writeInt32BE(messages.length, AT.count);
  batch.writeUInt32BE(crc32c(batch.subarray(AT.attributes)), AT.crc);
  return batch;
}

/** Version 7 of the Produce request, for batches that are already encoded. */

import { byTopic, type Cluster, type TopicPartition } from "./cluster.ts";
import { createAPI, produceV7, Writer } from "./library.ts";

export interface OutgoingBatch extends TopicPartition {
  readonly bytes: Buffer;
}

const ALL_REPLICAS = -1;
/** Less than the client waits for an answer, in milliseconds. */
const REPLICATION_TIMEOUT = 25_000;

function createRequest(transactionalId: string | null, batches: readonly OutgoingBatch[]): Writer {
  const topics = byTopic(batches);
  const writer = Writer.create().appendString(transactionalId, false);
  writer.appendInt16(ALL_REPLICAS).appendInt32(REPLICATION_TIMEOUT).appendInt32(topics.length);
  for (const [topic, own] of topics) {
    writer.appendString(topic, false).appendInt32(own.length);
    for (const { partition, bytes } of own) writer.appendInt32(partition).appendBytes(bytes, false);
  }
  return writer;
}

const produce = createAPI<Parameters<typeof createRequest>, produceV7.ProduceResponse>(
  produceV7.api.key,
  produceV7.api.version,
  createRequest,
  produceV7.parseResponse,
  false,
  false,
);

/** Writes at most one batch to each partition, and gives the offset of each once all replicas have it. */
export async function produceBatches(
  cluster: Cluster,
  transactionalId: string | null,
  batches: readonly OutgoingBatch[],
): Promise<number[]> {
  const offsets = new Map<OutgoingBatch, number>();
  await cluster.askLeaders(batches, "take messages for", async (leader, led) => {
    const { responses } = await cluster.send(leader, (to) => produce.async(to, transactionalId, led));
    return led.map((batch) => {
      const topic = responses.find(({ name }) => name === batch.topic);
      const answer = topic?.partitionResponses.find(({ index }) => index === batch.partition);
      offsets.set(batch, Number(answer?.baseOffset));
      return answer?.errorCode ?? -1;
    });
  });
  return batches.map((batch) => offsets.get(batch) ?? -1);
}

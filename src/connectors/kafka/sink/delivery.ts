import type { Json } from "../../../core/values.ts";
import type { Cluster, TopicPartition } from "../client/cluster.ts";
import { produceBatches } from "../client/produce.ts";
import { encodeBatch, type OutgoingMessage } from "../client/records.ts";
import type { Compression } from "../options.ts";

/** The messages of one batch. */
export interface Parcel extends TopicPartition {
  readonly messages: readonly OutgoingMessage[];
}

/** A delivery guarantee. No two of its methods run at once. */
export interface Delivery {
  /** Resolves once the brokers hold the parcels, of which there is at most one for a partition. */
  send(parcels: readonly Parcel[]): Promise<void>;
  /** What the checkpoint is to hold. */
  prepare(): Json;
  committed(): Promise<void>;
  /** The job has failed. */
  abandon(): Promise<void>;
}

/** A checkpoint waits for what was sent, and so needs nothing more. A batch whose answer was lost is sent again. */
export const atLeastOnce = (cluster: Cluster, compression: Compression): Delivery => ({
  async send(parcels) {
    const batches = parcels.map(({ messages, ...where }) => ({ ...where, bytes: encodeBatch(messages, compression) }));
    await produceBatches(cluster, null, batches);
  },
  prepare: () => null,
  async committed() {},
  async abandon() {},
});

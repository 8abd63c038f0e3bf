/** The offsets that the start-up and bounded modes stand for. */
import { QueryError } from "../../../core/errors.ts";
import { type Cluster, partitionName, type TopicPartition } from "../client/cluster.ts";
import { groupOffsets, listOffsets } from "../client/offsets.ts";
import type { Boundary, ScanOptions } from "../options.ts";

const SIMPLEST = { startup: "earliest-offset", bounded: "latest-offset" };

export async function offsetsOf(
  cluster: Cluster,
  partitions: readonly TopicPartition[],
  boundary: Boundary,
  which: "startup" | "bounded",
  { group, reset, readCommitted }: ScanOptions,
): Promise<number[]> {
  const list = (time: "earliest" | "latest" | number): Promise<number[]> =>
    listOffsets(cluster, partitions, time, readCommitted);
  const orElse = async (offsets: number[], others: () => Promise<number[]>): Promise<number[]> =>
    offsets.includes(-1)
      ? (await others()).map((other, index) => (offsets[index] < 0 ? other : offsets[index]))
      : offsets;
  const instead = `set 'scan.${which}.mode' = '${SIMPLEST[which]}'`;

  switch (boundary.mode) {
    case "earliest-offset":
      return list("earliest");
    case "latest-offset":
      return list("latest");
    case "timestamp": {
      // Asked first, so that a message that comes between the two questions is not passed over.
      const latest = await list("latest");
      return orElse(await list(boundary.millis), async () => latest);
    }
    case "specific-offsets": {
      const unknown = [...boundary.offsets.keys()].find((given) => !partitions.some((own) => own.partition === given));
      if (unknown !== undefined) {
        throw new QueryError(
          `'scan.${which}.specific-offsets' names partition ${unknown}, which the topic does not have`,
        );
      }
      const given = partitions.map(({ partition }) => boundary.offsets.get(partition) ?? -1);
      const known = group === undefined ? given : await orElse(given, () => groupOffsets(cluster, group, partitions));
      return orElse(known, () => list("earliest"));
    }
    case "group-offsets": {
      if (group === undefined) {
        throw new QueryError(`'scan.${which}.mode' is 'group-offsets', but the table has no 'properties.group.id'`, {
          hint: `name a group, or ${instead}`,
        });
      }
      const committed = await groupOffsets(cluster, group, partitions);
      return orElse(committed, () => {
        if (which === "startup" && reset !== "none") return list(reset);
        throw new QueryError(
          `the group '${group}' has no offset for ${partitionName(partitions[committed.indexOf(-1)])}`,
          {
            hint: which === "startup" ? `${instead}, or 'properties.auto.offset.reset' = 'earliest'` : instead,
          },
        );
      });
    }
  }
}

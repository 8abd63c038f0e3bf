/** Makes, fills and reads topics through the high-level classes of the client library, which the connector does not use. */
import { randomUUID } from "node:crypto";
import { Admin, Connection, fetchV12, Producer } from "@platformatic/kafka";

const bytes = (value) => (value === null || value === undefined ? undefined : Buffer.from(value));

export function topicsOn(broker) {
  const options = { clientId: "test", bootstrapBrokers: [broker.address], retries: 100, retryDelay: 100 };
  async function using(client, work) {
    try {
      return await work(client);
    } finally {
      await client.close();
    }
  }
  const admin = (work) => using(new Admin(options), work);

  /** Each message is a value, or `{ key, value, partition, timestamp, headers }`. */
  const send = (topic, messages) =>
    using(new Producer(options), (producer) =>
      producer.send({
        acks: -1,
        messages: messages.map((message) => {
          const isValue = typeof message === "string" || Buffer.isBuffer(message);
          const {
            key,
            value,
            partition = 0,
            timestamp = Date.now(),
            headers = {},
          } = isValue ? { value: message } : message;
          const pairs = Object.entries(headers).map((pair) => pair.map(bytes));
          return {
            topic,
            partition,
            key: bytes(key),
            value: bytes(value),
            timestamp: BigInt(timestamp),
            headers: new Map(pairs),
          };
        }),
      }),
    );

  return {
    admin,
    send,
    /** A new topic, with messages if any are given. */
    async create({ name = `topic-${randomUUID()}`, partitions = 1, messages = [] } = {}) {
      await admin((client) => client.createTopics({ topics: [name], partitions, replicas: 1 }));
      if (messages.length > 0) await send(name, messages);
      return name;
    },
    /** The `{ key, value, timestamp, headers }` of a partition's messages, committed or not. */
    async read(topic, partition = 0) {
      const connection = new Connection("test");
      const [host, port] = broker.address.split(":");
      await connection.connect(host, Number(port));
      const wanted = {
        partition,
        currentLeaderEpoch: -1,
        fetchOffset: 0n,
        lastFetchedEpoch: -1,
        partitionMaxBytes: 2 ** 24,
      };
      const { responses } = await using(connection, () =>
        fetchV12.api.async(connection, 0, 0, 2 ** 24, 0, 0, -1, [{ topicId: topic, partitions: [wanted] }], [], ""),
      );
      const batches = (responses[0].partitions[0].records ?? []).filter(({ attributes }) => (attributes & 32) === 0);
      return batches.flatMap(({ firstTimestamp, records }) =>
        records.map(({ key, value, headers, timestampDelta }) => ({
          key,
          value,
          timestamp: Number(firstTimestamp + timestampDelta),
          headers: headers.map((pair) => pair.map((part) => part && String(part))),
        })),
      );
    },
  };
}

/** A WITH clause. An option whose value is undefined is left out. */
export const withOptions = (options) =>
  `WITH (${Object.entries(options)
    .flatMap(([key, value]) => (value === undefined ? [] : `'${key}' = '${String(value).replaceAll("'", "''")}'`))
    .join(", ")})`;

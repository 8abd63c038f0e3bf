import { Broker } from "../../test/kafka/support/broker.ts";

/** Lends a broker of its own, or the running one whose folder PTFSQL_TEST_BROKER names. */
export async function withBroker(work: (broker: Broker) => Promise<void>): Promise<void> {
  const running = process.env.PTFSQL_TEST_BROKER;
  const broker = running ? new Broker(running) : await Broker.create();
  try {
    await work(broker);
  } finally {
    if (!running) await broker.remove();
  }
}

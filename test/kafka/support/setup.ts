import { Broker } from "./broker.ts";

/** Starts the broker that all the tests share. PTFSQL_TEST_BROKER names the folder of one that is already running. */
export default async function setup({ provide }) {
  const running = process.env.PTFSQL_TEST_BROKER;
  const broker = running ? new Broker(running) : await Broker.create();
  provide("broker", broker.folder);
  return () => running ?? broker.remove();
}

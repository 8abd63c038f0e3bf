import type { Sink } from "../connectors/connector.ts";

/** A sink for results that stay in the process. Unless told otherwise, it takes each row at once. */
export const resultSink = (
  write: Sink["write"],
  isFull: () => boolean = () => false,
  flush: Sink["flush"] = async () => true,
): Sink => ({
  write,
  flush,
  get full() {
    return isFull();
  },
  prepare: async () => null,
  close: async () => {},
});

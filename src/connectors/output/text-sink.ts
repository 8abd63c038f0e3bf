import type { Writable } from "node:stream";
import type { RowKind } from "../../core/changes.ts";
import type { Json, Row } from "../../core/values.ts";
import type { RowEncoder } from "../../formats/format.ts";
import type { Ending, Sink } from "../connector.ts";
import { ioError } from "../io-errors.ts";

const BUFFERED_LENGTH = 2 ** 16;

/** Where a sink's text goes. */
export interface Destination extends Pick<Sink, "prepare" | "committed" | "close"> {
  /** It holds nothing yet, so a header comes first. */
  readonly isNew: boolean;
  /** False if the reader has gone. */
  write(text: string): boolean | Promise<boolean>;
}

export class TextSink implements Sink {
  full = false;
  readonly #encode: RowEncoder["encode"];
  readonly #destination: Destination;
  /** Held back until there is a row or the job is done, so that a job that fails at once has written nothing. */
  #header: string;
  #text = "";

  constructor(encoder: RowEncoder, destination: Destination) {
    this.#encode = encoder.encode;
    this.#destination = destination;
    this.#header = destination.isNew ? encoder.header : "";
  }

  write(row: Row, kind: RowKind): void {
    this.#text += this.#encode(row, kind);
    this.full = this.#text.length >= BUFFERED_LENGTH;
  }

  async flush(): Promise<boolean> {
    if (this.#text === "") return true;
    const text = this.#header + this.#text;
    this.#header = this.#text = "";
    this.full = false;
    return this.#destination.write(text);
  }

  async prepare(): Promise<Json> {
    await this.flush();
    return this.#destination.prepare();
  }

  async committed(): Promise<void> {
    await this.#destination.committed?.();
  }

  async close(ending: Ending): Promise<void> {
    try {
      if (ending === "completed" && this.#header !== "") await this.#destination.write(this.#header);
    } catch (error) {
      await this.#destination.close("failed");
      throw error;
    }
    await this.#destination.close(ending);
  }
}

/** Each write is waited for, so a slow reader slows the job. */
export function streamDestination(stream: Writable, name: string): Destination {
  // The callback of a write hears of every error, and an event without a listener would end the process.
  const ignore = (): void => {};
  stream.on("error", ignore);
  return {
    isNew: true,
    write: (text) =>
      new Promise((resolve, reject) => {
        stream.write(text, (error?: NodeJS.ErrnoException | null) => {
          if (!error || error.code === "EPIPE" || error.code === "ERR_STREAM_DESTROYED") resolve(!error);
          else reject(ioError(`write ${name}`, error));
        });
      }),
    prepare: async () => null,
    async close() {
      if (!stream.destroyed) stream.off("error", ignore);
    },
  };
}

import { constants } from "node:os";
import { Worker } from "node:worker_threads";

/**
 * A JavaScript signal handler cannot run while a function is stuck in a loop, so Ctrl-C is watched from a second
 * thread. `breakOnSigint` is the only way that Node.js lets such a thread see a signal. The first Ctrl-C is passed
 * on; after a second one that the job has not answered, the process dies of the signal. The short grace is for
 * launchers such as npm, which deliver one Ctrl-C twice.
 */
const WATCHER = `
const { parentPort, workerData: unanswered } = require("node:worker_threads");
const { runInNewContext } = require("node:vm");
const sleep = (milliseconds) => Atomics.wait(unanswered, 1, 0, milliseconds);
const interrupted = (milliseconds) => {
  try {
    runInNewContext("sleep(milliseconds)", { sleep, milliseconds }, { breakOnSigint: true });
    return false;
  } catch {
    return true;
  }
};
for (;;) {
  interrupted(Infinity);
  parentPort.postMessage(null);
  if (Atomics.add(unanswered, 0, 1) === 0) continue;
  interrupted(500);
  if (Atomics.load(unanswered, 0) > 0) process.kill(process.pid, "SIGINT");
}`;

type Signal = "SIGINT" | "SIGTERM";

/** Turns SIGINT and SIGTERM into an abort signal, which stops the running job at a checkpoint. */
export class Signals {
  #controller = new AbortController();
  #received: Signal | undefined;
  #watcher: Worker | undefined;
  readonly #unanswered = new Int32Array(new SharedArrayBuffer(8));

  constructor() {
    for (const name of ["SIGINT", "SIGTERM"] as const) process.on(name, () => this.#receive(name));
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  get received(): Signal | undefined {
    return this.#received;
  }

  get exitCode(): number | undefined {
    return this.#received && 128 + constants.signals[this.#received];
  }

  /** Call before a user's code can run, which it does as soon as its file is loaded. */
  watch(): void {
    if (this.#watcher) return;
    this.#watcher = new Worker(WATCHER, { eval: true, workerData: this.#unanswered, execArgv: [] });
    this.#watcher.on("message", () => this.#receive("SIGINT")).unref();
  }

  /** The shell goes on after a Ctrl-C. */
  reset(): void {
    this.#controller = new AbortController();
    this.#received = undefined;
    Atomics.store(this.#unanswered, 0, 0);
  }

  #receive(name: Signal): void {
    if (this.#received !== "SIGTERM") this.#received = name;
    this.#controller.abort();
  }
}

import {
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  statSync,
  writeSync,
} from "node:fs";
import { dirname } from "node:path";
import type { FaultPoint } from "../../storage/faults.ts";
import { attempt } from "../io-errors.ts";

export const sizeOf = (path: string): number | undefined =>
  attempt(`use ${path}`, () => statSync(path, { throwIfNoEntry: false })?.size);

/** Runs one operation that changes the file system, after its fault point. */
export function change<T>(fault: FaultPoint, action: string, operation: () => T): T {
  return attempt(action, () => {
    fault(action);
    return operation();
  });
}

/** Makes the names in a folder durable. Windows has no such call, and needs none. */
export function syncFolder(folder: string, fault: FaultPoint): void {
  if (process.platform === "win32") return;
  change(fault, `sync ${folder}`, () => {
    const descriptor = openSync(folder, "r");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

/** A file that is added to. Nothing is touched until the first write, which drops whatever lies beyond `length`. */
export class OutputFile {
  readonly path: string;
  length: number;
  readonly #fault: FaultPoint;
  #descriptor: number | undefined;
  #unsynced = false;
  /** The outermost folder with a name in it that is not durable yet. */
  #unsyncedFolder: string | undefined;

  constructor(path: string, length: number, fault: FaultPoint) {
    this.path = path;
    this.length = length;
    this.#fault = fault;
  }

  get touched(): boolean {
    return this.#descriptor !== undefined;
  }

  append(bytes: Uint8Array): void {
    const descriptor = this.#open();
    this.#unsynced = true;
    change(this.#fault, `write ${this.path}`, () => {
      for (let done = 0; done < bytes.length; )
        done += writeSync(descriptor, bytes, done, bytes.length - done, this.length + done);
    });
    this.length += bytes.length;
  }

  truncate(length: number): void {
    const descriptor = this.#open();
    this.#unsynced = true;
    change(this.#fault, `truncate ${this.path}`, () => ftruncateSync(descriptor, length));
    this.length = length;
  }

  sync(): void {
    const descriptor = this.#descriptor;
    if (descriptor === undefined || !this.#unsynced) return;
    change(this.#fault, `sync ${this.path}`, () => fsyncSync(descriptor));
    this.#unsynced = false;
    for (let folder = this.path; this.#unsyncedFolder !== undefined; ) {
      folder = dirname(folder);
      syncFolder(folder, this.#fault);
      if (folder.length <= this.#unsyncedFolder.length) this.#unsyncedFolder = undefined;
    }
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) attempt(`write ${this.path}`, () => closeSync(descriptor));
  }

  #open(): number {
    if (this.#descriptor !== undefined) return this.#descriptor;
    const descriptor = change(this.#fault, `create ${this.path}`, () => {
      this.#unsyncedFolder = dirname(mkdirSync(dirname(this.path), { recursive: true }) ?? this.path);
      return openSync(this.path, constants.O_WRONLY | constants.O_CREAT);
    });
    this.#descriptor = descriptor;
    if (fstatSync(descriptor).size > this.length) this.truncate(this.length);
    return descriptor;
  }
}

/**
 * The output file of a durable job, which holds each row exactly once.
 *
 * (1) A checkpoint records the file's length, after syncing it. The first one comes before any row.
 * (2) While the file may be longer than that, a hidden marker beside it names the job.
 * (3) With the marker, a later run cuts the file back. Without it, what was added is someone else's, and stays.
 */
import { readFileSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { JobError } from "../../core/errors.ts";
import type { Json } from "../../core/values.ts";
import type { FaultPoint } from "../../storage/faults.ts";
import type { Ending } from "../connector.ts";
import { attempt } from "../io-errors.ts";
import { change, OutputFile, sizeOf } from "./output-file.ts";

export type SavedFile = { readonly path: string; readonly length: number };

/** A destination that takes bytes. `start` is how much of the file is kept. */
export interface FileWriter {
  readonly start: number;
  append(bytes: Uint8Array): void;
  prepare(): Json;
  committed?(): void;
  close(ending: Ending): void;
}

const markerOf = (path: string): string => join(dirname(path), `.${basename(path)}.writing`);

/** Whether `job` left its marker on the file. Refuses a file that has another job's. */
export function isMarkedBy(path: string, job: string | undefined): boolean {
  const marker = markerOf(path);
  const owner = sizeOf(marker) ? attempt(`read ${marker}`, () => readFileSync(marker, "utf8")) : undefined;
  if (owner === undefined || owner === job) return owner !== undefined;
  throw new JobError(`the job '${owner}' is writing ${path}, or was cut short while it did`, {
    hint: `write to another file, let that job run to a checkpoint and stop it, or delete ${marker} if it will not run again`,
  });
}

export class DurableFile implements FileWriter {
  readonly start: number;
  readonly #file: OutputFile;
  readonly #job: string;
  readonly #fault: FaultPoint;
  /** The file's size when the job started. */
  readonly #foundSize: number;
  #marked: boolean;
  #isTooLong: boolean;
  #prepared: number;
  #committed: number;

  constructor(path: string, job: string, saved: SavedFile | undefined, replace: boolean, fault: FaultPoint) {
    const size = sizeOf(path);
    this.#marked = isMarkedBy(path, job);
    const isOurs =
      saved !== undefined && (saved.path === path || (this.#marked && basename(saved.path) === basename(path)));
    if (isOurs && size !== undefined && size < saved.length) {
      throw new JobError(`${path} is shorter than the job '${job}' left it`, {
        hint: "put the file back as it was, or move it away to have a new one started",
      });
    }
    this.start = Math.min(size ?? 0, isOurs ? (this.#marked ? saved.length : (size ?? 0)) : replace ? 0 : (size ?? 0));
    this.#file = new OutputFile(path, this.start, fault);
    this.#job = job;
    this.#fault = fault;
    this.#foundSize = size ?? 0;
    this.#isTooLong = this.#foundSize > this.start;
    this.#prepared = this.#committed = this.start;
  }

  append(bytes: Uint8Array): void {
    if (!this.#marked) this.#mark();
    this.#file.append(bytes);
  }

  prepare(): SavedFile {
    if (this.#isTooLong) this.#file.truncate(this.#file.length);
    this.#isTooLong = false;
    this.#file.sync();
    this.#prepared = this.#file.length;
    return { path: this.#file.path, length: this.#prepared };
  }

  committed(): void {
    this.#committed = this.#prepared;
  }

  close(ending: Ending): void {
    const file = this.#file;
    try {
      // A commit that failed may yet have happened, so what was prepared has to stay.
      if (ending === "failed" && file.touched) file.truncate(this.#prepared);
      file.sync();
      if (!this.#marked || this.#isTooLong || (ending === "failed" && this.#prepared !== this.#committed)) return;
      change(this.#fault, `remove ${markerOf(file.path)}`, () => rmSync(markerOf(file.path), { force: true }));
    } finally {
      file.close();
    }
  }

  /** The first row may come long after the job's start, and must not take the place of what was added meanwhile. */
  #mark(): void {
    const { path, touched, length } = this.#file;
    isMarkedBy(path, this.#job);
    if ((sizeOf(path) ?? 0) !== (touched ? length : this.#foundSize)) {
      throw new JobError(`${path} was changed by someone else while the job '${this.#job}' had it open`, {
        hint: "give each job a file of its own; this one carries on after the change if it is run again",
      });
    }
    const marker = new OutputFile(markerOf(path), 0, this.#fault);
    try {
      marker.append(Buffer.from(this.#job));
      marker.sync();
    } finally {
      marker.close();
    }
    this.#marked = true;
  }
}

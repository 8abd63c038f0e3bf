/**
 * How a function in V8 talks to Flink. Guest.java is the other side, and has the same two lists in the same order.
 *
 * Java writes a request into the shared memory and calls `serve`. The guest reads all of it, and then writes commands
 * in its place, which Java carries out once `serve` has returned. So most callbacks cross between the two just once.
 * A question, or a buffer that has filled up, has Java carry out the commands so far.
 */
import { Wire } from "../wire.ts";

const numbered = <const Name extends string>(...names: Name[]) =>
  Object.fromEntries(names.map((name, index) => [name, index])) as Record<Name, number>;

// biome-ignore format: as in Guest.java
export const Request = numbered("OPEN", "CALLBACK", "CHANGELOG_MODE", "EVAL", "CREATE", "ACCUMULATE", "RETRACT", "MERGE", "RESULT");

// biome-ignore format: as in Guest.java
export const Command = numbered(
  "END", "FAILED", "LOG", "RETURN", "EMIT", "SET_TIMER", "CLEAR_TIMER", "CLEAR_TIMERS", "SET_VALUE", "CLEAR", "PUSH", "PUT", "REMOVE",
  "GET", "IS_EMPTY", "READ_ALL",
);

/** Reads the operands of a request, calls `startAnswer`, and carries the request out. */
export type Handler = (request: number) => void;

/** Has Java carry out the commands or, given a size, attach more memory. False if that failed; Java knows why. */
declare function $host(size: number): boolean;

const FLUSH_AT = 32 * 1024;

function callHost(size: number): void {
  if (!$host(size)) throw new Error("the job is failing");
}

export const wire = new Wire(callHost);

export function startAnswer(): void {
  wire.at = 0;
}

/** Starts a command. Its operands follow on `wire`. */
export function command(code: number): void {
  if (wire.at > FLUSH_AT) {
    wire.putByte(Command.END);
    callHost(0);
    wire.at = 0;
  }
  wire.putByte(code);
}

/** Sends the question that was written last, and reads its answer. */
export function ask<T>(read: () => T): T {
  callHost(0);
  wire.at = 0;
  const answer = read();
  wire.at = 0;
  return answer;
}

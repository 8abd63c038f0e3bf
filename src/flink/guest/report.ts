/** What a function has to say, for a log and for Flink's web page. */
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { FunctionError, type PtfsqlError } from "../../core/errors.ts";

/** The name of the script with the user's code. */
export const MODULE_SCRIPT = "ptfsql-module";

/** The message, the frames in the user's TypeScript, what was being handled, and the hint. `failures.ts` reads it again. */
export function report(error: PtfsqlError, sourceMap: string | undefined): string {
  const stack = error.cause instanceof Error ? (error.cause.stack ?? "") : "";
  const map = sourceMap === undefined ? undefined : new TraceMap(sourceMap);
  const frames = stack.split("\n").flatMap((frame) => {
    const [place, line, column] = new RegExp(`${MODULE_SCRIPT}:(\\d+):(\\d+)`).exec(frame) ?? [];
    const original = map && place && originalPositionFor(map, { line: Number(line), column: Number(column) - 1 });
    if (!original || original.source === null) return [];
    return frame.trim().replace(place, () => `${original.source}:${original.line}:${original.column + 1}`);
  });
  const details = [...frames, ...(error instanceof FunctionError ? error.context : [])];
  return [error.message, ...details.map((line) => `  ${line}`), ...(error.hint ? [`hint: ${error.hint}`] : [])].join(
    "\n",
  );
}

/** A value that was given to `console.log`. */
export function logged(value: unknown): string {
  if (typeof value !== "object" || value === null || value instanceof Error) return String(value);
  try {
    return JSON.stringify(value, (_, part) =>
      typeof part === "bigint" ? String(part) : part instanceof Map || part instanceof Set ? [...part] : part,
    );
  } catch {
    return String(value);
  }
}

import { getSystemErrorMap } from "node:util";
import { IoError, messageOf, PtfsqlError } from "../core/errors.ts";

/** What was thrown, as an error that says `cannot <action>: <the system's reason>`. */
export function ioError(action: string, thrown: unknown): PtfsqlError {
  if (thrown instanceof PtfsqlError) return thrown;
  const { errno = 0 } = thrown as NodeJS.ErrnoException;
  return new IoError(`cannot ${action}: ${getSystemErrorMap().get(errno)?.[1] ?? messageOf(thrown)}`, {
    cause: thrown,
  });
}

export function attempt<T>(action: string, operation: () => T): T {
  try {
    return operation();
  } catch (thrown) {
    throw ioError(action, thrown);
  }
}

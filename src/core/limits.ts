/** Bounds on what comes from outside, so that a broken or hostile input is refused before it exhausts memory. */
export interface Limits {
  /** Bytes in one row of an input. */
  readonly rowBytes: number;
  /** Characters in one SQL statement. */
  readonly statementLength: number;
  /** Levels of nested expressions, queries and types in one statement. */
  readonly sqlDepth: number;
  /** Levels of nested JSON objects and arrays. */
  readonly jsonDepth: number;
  /** Columns of a table, a result or an input. */
  readonly columns: number;
}

export const DEFAULT_LIMITS: Limits = {
  rowBytes: 32 * 2 ** 20,
  statementLength: 4 * 2 ** 20,
  sqlDepth: 100,
  jsonDepth: 500,
  columns: 4096,
};

/** The setting that adjusts each limit. */
export const LIMIT_SETTINGS: Readonly<Record<keyof Limits, string>> = {
  rowBytes: "limits.row-size",
  statementLength: "limits.statement-size",
  sqlDepth: "limits.sql-depth",
  jsonDepth: "limits.json-depth",
  columns: "limits.columns",
};

/** The hint for an error that says a limit was passed. */
export function limitHint(limit: keyof Limits, limits: Limits): string {
  return `to allow more: SET '${LIMIT_SETTINGS[limit]}' = '${limits[limit] * 2}'`;
}

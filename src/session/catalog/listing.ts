import { type Field, STRING } from "../../core/types.ts";
import type { Row } from "../../core/values.ts";

/** The result of a statement that is not a job. */
export interface Listing {
  readonly columns: readonly Field[];
  readonly rows: readonly Row[];
}

export const textListing = (names: readonly string[], rows: readonly Row[]): Listing => ({
  columns: names.map((name) => ({ name, type: STRING })),
  rows,
});

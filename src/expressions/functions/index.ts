/** The table of built-in scalar functions and operators. */
import type { BuiltIn } from "../definition.ts";
import { arithmetic } from "./arithmetic.ts";
import { arrays } from "./arrays.ts";
import { clock } from "./clock.ts";
import { collections } from "./collections.ts";
import { comparison } from "./comparison.ts";
import { conditional } from "./conditional.ts";
import { encodings } from "./encodings.ts";
import { json } from "./json.ts";
import { logic } from "./logic.ts";
import { matching } from "./matching.ts";
import { math } from "./math.ts";
import { textFunctions } from "./text.ts";
import { timeFields } from "./time-fields.ts";
import { timeText } from "./time-text.ts";
import { unsupported } from "./unsupported.ts";

/** By family, in the order of the reference. */
export const BUILT_IN_FAMILIES: Readonly<Record<string, readonly BuiltIn[]>> = {
  Comparison: comparison,
  Logic: logic,
  Conditions: conditional,
  Arithmetic: arithmetic,
  Mathematics: math,
  Text: textFunctions,
  Patterns: matching,
  "Encodings and digests": encodings,
  "Fields of a time": timeFields,
  "Times as text and numbers": timeText,
  "The clock": clock,
  "Rows, arrays and maps": collections,
  "Array functions": arrays,
  JSON: json,
  "Not supported": unsupported,
};

const byName = new Map(
  Object.values(BUILT_IN_FAMILIES)
    .flat()
    .flatMap((definition) =>
      [definition.name, ...(definition.aliases ?? [])].map((name) => [name, definition] as const),
    ),
);

/** By its name or an alias, in any letter case. */
export const findBuiltIn = (name: string): BuiltIn | undefined => byName.get(name.toUpperCase());

/** Every name and alias, operators included. */
export const builtInNames = (): string[] => [...byName.keys()];

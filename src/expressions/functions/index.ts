/** The table of built-in scalar functions and operators. */
import type { BuiltIn } from "../definition.ts";
import { logic } from "./logic.ts";

/** By family, in the order of the reference. */
export const BUILT_IN_FAMILIES: Readonly<Record<string, readonly BuiltIn[]>> = {
  Logic: logic,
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

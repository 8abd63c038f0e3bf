import { BOOLEAN, notNull } from "../../core/types.ts";
import { anything, type BuiltIn, boolean, repeated, takes } from "../definition.ts";

/** `decisive` is the value that settles the result, whatever the other operands are. */
function connective(name: string, decisive: boolean, description: string): BuiltIn {
  return {
    name,
    signature: `condition ${name} condition`,
    description,
    accepts: takes(boolean, boolean, repeated(boolean)),
    returns: BOOLEAN,
    emit({ args }, generator) {
      const values = args.map(() => generator.variable());
      const settled = args.map((arg, index) => `(${values[index]} = ${generator.code(arg)}) === ${decisive}`);
      const unknown = values.map((value) => `${value} === null`);
      return `(${settled.join(" || ")} ? ${decisive} : ${unknown.join(" || ")} ? null : ${!decisive})`;
    },
  };
}

function test(name: string, expected: boolean | null, description: string): BuiltIn {
  return {
    name,
    signature: `value ${name.replace("IS", "IS [NOT]")}`,
    description,
    accepts: takes(name === "IS NULL" ? anything : boolean),
    returns: notNull(BOOLEAN),
    nulls: "handled",
    emit: ({ args }, generator) => `(${generator.code(args[0])} === ${expected})`,
  };
}

export const logic: readonly BuiltIn[] = [
  connective("AND", false, "FALSE if either is FALSE, else NULL if either is NULL, else TRUE."),
  connective("OR", true, "TRUE if either is TRUE, else NULL if either is NULL, else FALSE."),
  {
    name: "NOT",
    signature: "NOT condition",
    description: "The opposite; NULL stays NULL.",
    accepts: takes(boolean),
    returns: BOOLEAN,
    inline: ([value]) => `!${value}`,
  },
  test("IS NULL", null, "Whether the value is NULL."),
  test("IS TRUE", true, "Whether a condition is TRUE; never NULL."),
  test("IS FALSE", false, "Whether a condition is FALSE; never NULL."),
  test("IS UNKNOWN", null, "Whether a condition is NULL."),
];

import type { BuiltIn } from "../definition.ts";

const NO_VARIANT = "there is no VARIANT type; keep the JSON as a STRING and read it with JSON_VALUE";
const NO_OBJECTS = "there are no Java classes to make objects of; use a ROW";

const refused = (signature: string, unsupported: string): BuiltIn => ({
  name: signature.slice(0, signature.indexOf("(")),
  signature,
  description: `Not supported here: ${unsupported}.`,
  unsupported,
});

export const unsupported: readonly BuiltIn[] = [
  refused("PARSE_JSON(text)", NO_VARIANT),
  refused("TRY_PARSE_JSON(text)", NO_VARIANT),
  refused("OBJECT_OF(class, name, value, ...)", NO_OBJECTS),
  refused("OBJECT_UPDATE(object, name, value, ...)", NO_OBJECTS),
];

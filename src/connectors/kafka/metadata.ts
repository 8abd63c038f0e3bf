/** The METADATA columns of a Kafka table. */
import { QueryError } from "../../core/errors.ts";
import { suggest } from "../../core/nearest.ts";
import { BIGINT, BYTES, INT, mapType, type SqlType, STRING, timestampLtzType, typeName } from "../../core/types.ts";
import type { Value } from "../../core/values.ts";
import { canCast, converterOf } from "../../expressions/casts.ts";
import type { StoredColumn } from "../../plan/table.ts";

const TYPES = {
  topic: STRING,
  partition: INT,
  offset: BIGINT,
  timestamp: timestampLtzType(3),
  "timestamp-type": STRING,
  "leader-epoch": INT,
  headers: mapType(STRING, BYTES),
} satisfies Record<string, SqlType>;

export type MetadataKey = keyof typeof TYPES;

const isKnown = (key: string): key is MetadataKey => Object.hasOwn(TYPES, key);

/** Undefined for a physical column. */
export function metadataKeyOf({ name, type, metadata }: StoredColumn): MetadataKey | undefined {
  if (metadata === undefined) return undefined;
  const { key } = metadata;
  if (!isKnown(key)) {
    throw new QueryError(`a Kafka table has no metadata '${key}' for column '${name}'`, {
      hint: suggest(key, Object.keys(TYPES)),
    });
  }
  if (canCast(TYPES[key], type)) return key;
  throw new QueryError(`column '${name}' is ${typeName(type)}, but the metadata '${key}' is ${typeName(TYPES[key])}`);
}

export function metadataCast(
  key: MetadataKey,
  direction: "read" | "write",
  column: SqlType,
  timeZone: string,
): (value: Value) => Value {
  const [from, to] = direction === "read" ? [TYPES[key], column] : [column, TYPES[key]];
  if (!canCast(from, to)) throw new QueryError(`the metadata '${key}' cannot be written from ${typeName(column)}`);
  const convert = converterOf(from, to, timeZone);
  return (value) => (value === null ? null : convert(value));
}

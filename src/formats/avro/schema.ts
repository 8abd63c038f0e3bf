/** Avro schemas, parsed and checked by avsc, as a tree that can be switched on. */
import avsc, { type Type, type types } from "avsc";
import { DataError, messageOf } from "../../core/errors.ts";

export type AvroType = {
  /** Its `logicalType`, with the scale of a decimal. */
  readonly logical?: string;
  readonly scale?: number;
} & (
  | { readonly kind: "null" | "boolean" | "int" | "long" | "float" | "double" | "bytes" | "string" }
  | { readonly kind: "fixed"; readonly size: number }
  | { readonly kind: "enum"; readonly symbols: readonly string[] }
  | { readonly kind: "array" | "map"; readonly item: AvroType }
  | { readonly kind: "union"; readonly branches: readonly AvroType[] }
  | { readonly kind: "record"; readonly fields: readonly AvroField[] }
);

export interface AvroField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly type: AvroType;
  /** Its default value, encoded, if it has one. */
  encodedDefault(): Buffer | undefined;
}

type Annotation = Pick<AvroType, "logical" | "scale">;

/** `referenced` are the schemas that define the names it uses, each after those that it needs itself. */
export function parseSchema(text: string, referenced: readonly string[] = []): AvroType {
  const annotations = new Map<Type, Annotation>();
  const parse = (schema: unknown, options: object): Type => avsc.Type.forSchema(schema as avsc.Schema, options);
  const options = {
    registry: {},
    wrapUnions: true,
    // avsc forgets a logical type that it has no class for.
    typeHook(schema: { logicalType?: string; scale?: number }, inner: object): Type | undefined {
      if (schema.logicalType === undefined) return undefined;
      const type = parse({ ...schema, logicalType: undefined }, inner);
      annotations.set(type, { logical: schema.logicalType, scale: schema.scale ?? 0 });
      return type;
    },
  };
  try {
    for (const other of referenced) parse(JSON.parse(other), options);
    return treeOf(parse(JSON.parse(text), options), annotations, new Map());
  } catch (error) {
    throw new DataError(`the Avro schema is not valid: ${messageOf(error).slice(0, 200)}`);
  }
}

/** A record may contain itself, so `records` holds those that have been begun. */
function treeOf(type: Type, annotations: ReadonlyMap<Type, Annotation>, records: Map<Type, AvroType>): AvroType {
  const inner = (other: Type): AvroType => records.get(other) ?? treeOf(other, annotations, records);
  switch (type.typeName) {
    case "record":
    case "error": {
      const fields: AvroField[] = [];
      const record: AvroType = { kind: "record", fields };
      records.set(type, record);
      for (const field of (type as types.RecordType).fields) {
        const encodedDefault = (): Buffer | undefined =>
          field.defaultValue() === undefined ? undefined : field.type.toBuffer(field.defaultValue());
        fields.push({ name: field.name, aliases: field.aliases, type: inner(field.type), encodedDefault });
      }
      return record;
    }
    case "union:wrapped":
      return { kind: "union", branches: (type as types.WrappedUnionType).types.map(inner) };
    case "array":
      return { kind: "array", item: inner((type as types.ArrayType).itemsType) };
    case "map":
      return { kind: "map", item: inner((type as types.MapType).valuesType) };
    case "enum":
      return { kind: "enum", symbols: (type as types.EnumType).symbols };
    case "fixed":
      return { kind: "fixed", size: (type as types.FixedType).size, ...annotations.get(type) };
    default:
      return { kind: type.typeName as "int", ...annotations.get(type) };
  }
}

/** The type without the union that makes it optional. */
export const required = (type: AvroType | undefined): AvroType | undefined =>
  type?.kind === "union" ? type.branches.find(({ kind }) => kind !== "null") : type;

export const nameOf = (type: AvroType): string => type.logical ?? type.kind;

/** How many nanoseconds one unit of a time or timestamp is. A plain number counts milliseconds, as in Flink. */
export const nanosPerUnit = ({ logical = "" }: AvroType): bigint =>
  logical.endsWith("-nanos") ? 1n : logical.endsWith("-micros") ? 1000n : 1_000_000n;

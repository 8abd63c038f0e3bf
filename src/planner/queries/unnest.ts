import { QueryError } from "../../core/errors.ts";
import { type Field, INT, notNull, nullable, plainTypeName, type SqlType } from "../../core/types.ts";
import type { Unnest as UnnestSyntax } from "../../parser/ast.ts";
import type { Unnest } from "../../plan/basic.ts";
import type { Planner, Relation } from "../planner.ts";

/** Each row of `left` with each element of its collection. An `outer` join keeps the rows that have none. */
export function planUnnest(left: Relation, item: UnnestSyntax, outer: boolean, planner: Planner): Unnest {
  const { operands, ordinality, alias, span } = item;
  if (operands.length > 1) throw new QueryError("UNNEST of several collections is not supported here", { span });
  const collection = planner.bind(operands[0], left.scope);
  const fields = elementFields(collection.type);
  if (!fields) {
    const type = plainTypeName(collection.type);
    throw new QueryError(`UNNEST takes an ARRAY, a MAP or a MULTISET, not ${type}`, { span: operands[0].span });
  }
  if (ordinality) fields.push({ name: "ORDINALITY", type: notNull(INT) });
  const added = fields.map(({ name, type }) => ({
    name: alias && fields.length === 1 && name === "EXPR$0" ? alias.name : name,
    type: outer ? nullable(type) : type,
  }));
  const { plan } = left;
  return {
    kind: "unnest",
    inputs: [plan],
    columns: [...plan.columns, ...added],
    changelog: plan.changelog,
    collection,
    ordinality,
    outer,
    span,
  };
}

function elementFields(type: SqlType): Field[] | undefined {
  if (type.kind === "MAP")
    return [
      { name: "KEY", type: type.key },
      { name: "VALUE", type: type.value },
    ];
  if (type.kind !== "ARRAY" && type.kind !== "MULTISET") return undefined;
  const { element } = type;
  if (element.kind !== "ROW") return [{ name: "EXPR$0", type: element }];
  return element.fields.map((field) => (element.nullable ? { name: field.name, type: nullable(field.type) } : field));
}

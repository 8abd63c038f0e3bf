/** CREATE TABLE LIKE: a new definition laid over an existing one, by Flink's merging rules. */
import { QueryError } from "../../core/errors.ts";
import type { ColumnDefinition, CreateTable, LikeClause, LikeFeature, Node, TableElement } from "../../parser/ast.ts";
import { isColumn } from "./tables.ts";

type Strategy = LikeClause["options"][number]["strategy"];

const OVERWRITABLE: readonly LikeFeature[] = ["GENERATED", "METADATA", "OPTIONS", "WATERMARKS"];

const FEATURES: Readonly<Record<TableElement["kind"], LikeFeature | undefined>> = {
  physical: undefined,
  computed: "GENERATED",
  metadata: "METADATA",
  watermark: "WATERMARKS",
  primaryKey: "CONSTRAINTS",
};

export function mergeLike(own: CreateTable, like: LikeClause, base: CreateTable): CreateTable {
  const strategyOf = strategies(like);
  const clash = (what: string, feature: LikeFeature | undefined, { span }: Node): void => {
    if (feature !== undefined && strategyOf(feature) !== "INCLUDING") return;
    const hint =
      feature &&
      `write LIKE ${like.table.parts.join(".")} (${OVERWRITABLE.includes(feature) ? "OVERWRITING" : "EXCLUDING"} ${feature})`;
    throw new QueryError(`the table '${like.table.parts.join(".")}' already has ${what}`, { span, hint });
  };
  const inherits = (feature: LikeFeature | undefined): boolean =>
    feature === undefined || strategyOf(feature) !== "EXCLUDING";

  const elements = base.elements.filter(({ kind }) => inherits(FEATURES[kind]));
  const inheritedCount = elements.length;
  for (const element of own.elements) {
    const index = elements.slice(0, inheritedCount).findIndex((other) => isSameSlot(other, element));
    if (index < 0) elements.push(element);
    else {
      clash(describeSlot(element), elements[index].kind === element.kind ? FEATURES[element.kind] : undefined, element);
      elements[index] = element;
    }
  }

  const inheritedOptions = inherits("OPTIONS") ? base.options : [];
  for (const option of own.options) {
    if (inheritedOptions.some(({ key }) => key === option.key)) clash(`the option '${option.key}'`, "OPTIONS", option);
  }
  const partitionedBy = inherits("PARTITIONS") ? base.partitionedBy : [];
  if (partitionedBy.length > 0 && own.partitionedBy.length > 0) clash("partitions", "PARTITIONS", own.partitionedBy[0]);
  const distribution = inherits("DISTRIBUTION") ? base.distribution : undefined;
  if (distribution && own.distribution) clash("a distribution", "DISTRIBUTION", like);
  return {
    ...own,
    like: undefined,
    elements: columnsFirst(elements),
    options: [
      ...inheritedOptions.filter(({ key }) => !own.options.some((option) => option.key === key)),
      ...own.options,
    ],
    partitionedBy: [...partitionedBy, ...own.partitionedBy],
    distribution: own.distribution ?? distribution,
  };
}

function strategies({ options, span }: LikeClause): (feature: LikeFeature) => Strategy {
  const chosen = new Map<LikeFeature, Strategy>();
  for (const { strategy, feature } of options) {
    if (chosen.has(feature)) throw new QueryError(`the LIKE clause names ${feature} twice`, { span });
    if (strategy === "OVERWRITING" && !OVERWRITABLE.includes(feature)) {
      throw new QueryError(`OVERWRITING ${feature} is not possible`, {
        span,
        hint: `OVERWRITING takes ${OVERWRITABLE.join(", ")}`,
      });
    }
    chosen.set(feature, strategy);
  }
  return (feature) =>
    chosen.get(feature) ?? chosen.get("ALL") ?? (OVERWRITABLE.includes(feature) ? "OVERWRITING" : "INCLUDING");
}

/** A table has one column of a name, one watermark and one primary key. */
export const isSameSlot = (a: TableElement, b: TableElement): boolean =>
  isColumn(a) && isColumn(b) ? a.name.name === b.name.name : a.kind === b.kind;

export const describeSlot = (element: TableElement): string =>
  isColumn(element)
    ? `a column '${element.name.name}'`
    : element.kind === "watermark"
      ? "a watermark"
      : "a primary key";

/** The order that definitions are kept in: columns, the watermark, the key. */
export function columnsFirst(elements: readonly TableElement[]): TableElement[] {
  const columns: ColumnDefinition[] = elements.filter(isColumn);
  return [
    ...columns,
    ...["watermark", "primaryKey"].flatMap((kind) => elements.filter((element) => element.kind === kind)),
  ];
}

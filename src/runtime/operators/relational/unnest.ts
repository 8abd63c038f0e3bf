import type { SqlType } from "../../../core/types.ts";
import type { Row, Value } from "../../../core/values.ts";
import { compileExpression, compilePredicate } from "../../../expressions/compile.ts";
import type { Unnest } from "../../../plan/basic.ts";
import type { Operator, OperatorContext } from "../../operator.ts";

/** Emits each change once for each element of its collection. It keeps no state. */
export function unnest(node: Unnest, { emit, environment }: OperatorContext): Operator {
  const { ordinality, outer } = node;
  const collectionOf = compileExpression(node.collection, environment);
  const elementsOf = elementReader(node.collection.type);
  const passes = node.condition && compilePredicate(node.condition, environment);
  const nulls: Row = new Array(node.columns.length - node.inputs[0].columns.length).fill(null);
  const { type } = node.collection;
  const spreads = !("element" in type) || type.element.kind === "ROW";
  return {
    input: () => (row, kind) => {
      const collection = collectionOf(row);
      let position = 0;
      let matched = false;
      for (const element of collection === null ? [] : elementsOf(collection)) {
        position++;
        // As in Flink, a NULL in place of a ROW gives no row.
        if (spreads && element === null) continue;
        const joined = spreads ? [...row, ...(element as Row)] : [...row, element];
        if (ordinality) joined.push(position);
        if (passes && !passes(joined)) continue;
        matched = true;
        emit(joined, kind);
      }
      if (outer && !matched) emit([...row, ...nulls], kind);
    },
  };
}

/** An array is its elements, and a map its pairs of key and value. */
function elementReader(type: SqlType): (collection: Value) => Iterable<Value> {
  if (type.kind !== "MULTISET") return (collection) => collection as Iterable<Value>;
  return function* (multiset) {
    for (const [element, count] of multiset as ReadonlyMap<Value, number>) {
      for (let copies = count; copies > 0; copies--) yield element;
    }
  };
}

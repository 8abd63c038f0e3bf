import { INSERT } from "../../../core/changes.ts";
import type { Row } from "../../../core/values.ts";
import type { Join } from "../../../plan/joins.ts";
import type { Operator, OperatorContext } from "../../operator.ts";
import { mustKeep, sidesOf, ttlOf } from "./sides.ts";

/** An inner join of appended rows: emits each pair when its second row arrives. State: a list of each side's rows. */
export function appendJoin(node: Join, context: OperatorContext): Operator {
  const { emit } = context;
  const sides = sidesOf(node, context);
  const lists = sides.map(({ name, shape }, position) =>
    context.state.list<Row>(name, { ...shape, ttl: ttlOf(node, position, context) }),
  );
  return {
    input(position) {
      const { canMatch, keyOf, join } = sides[position];
      const own = lists[position];
      const others = lists[1 - position];
      const keeps = mustKeep(node, position, context);
      return (row) => {
        if (!canMatch(row)) return;
        const key = keyOf(row);
        if (keeps()) own.push(key, row);
        for (const other of others.elements(key)) {
          const joined = join(row, other);
          if (joined !== undefined) emit(joined, INSERT);
        }
      };
    },
  };
}

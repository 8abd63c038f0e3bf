import type { Repeat } from "../../../plan/basic.ts";
import type { Operator, OperatorContext } from "../../operator.ts";

/** Emits each change as many times as its last column says, without that column. It keeps no state. */
export function repeat({ columns }: Repeat, { emit }: OperatorContext): Operator {
  const width = columns.length;
  return {
    input: () => (counted, kind) => {
      const row = counted.slice(0, width);
      for (let copies = Number(counted[width]); copies > 0; copies--) emit(row, kind);
    },
  };
}

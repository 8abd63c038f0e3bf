import { compileCalc, compileProjection, type Environment } from "../../expressions/compile.ts";
import type { Calc } from "../../plan/basic.ts";
import type { Emit } from "../operator.ts";

/** Emits the projection of each row that passes the filter. It keeps no state, and time passes straight through. */
export function calc({ filter, projection }: Calc, environment: Environment, emit: Emit): Emit {
  if (filter === undefined) {
    const project = compileProjection(projection, environment);
    return (row, kind) => emit(project(row), kind);
  }
  const select = compileCalc(filter, projection, environment);
  return (row, kind) => {
    const selected = select(row);
    if (selected !== undefined) emit(selected, kind);
  };
}

/** What a test imports from "ptfsql/testing". */
import type { ProcessTableFunction } from "../api/process-function.ts";
import { FunctionHarness } from "./harness.ts";
import type { Harness, HarnessOptions, TestArguments } from "./types.ts";

export type * from "./types.ts";

type Definition = ProcessTableFunction;

/** Plans one call of a function, and starts it. A call that SQL would refuse is refused with the same error. */
export async function harness<A extends NonNullable<Definition["args"]>, S extends NonNullable<Definition["state"]>, O>(
  definition: ProcessTableFunction<A, S, O>,
  args: TestArguments<NoInfer<A>>,
  options: HarnessOptions = {},
): Promise<Harness<A, S, O>> {
  const started = new FunctionHarness(args ?? {}, options);
  await started.start(definition, false);
  return started as Harness<unknown, S, unknown> as Harness<A, S, O>;
}

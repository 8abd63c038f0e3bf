import { systemClock } from "../core/clock.ts";
import type { Settings } from "../core/settings.ts";
import { foldConstants } from "../expressions/constants.ts";
import type { Environment } from "../expressions/environment.ts";
import type { Expression } from "../expressions/expression.ts";

/** Nothing that is constant reads the clock. */
export const planningEnvironment = ({ timeZone, batch }: Settings): Environment => ({
  timeZone,
  batch,
  clock: systemClock,
});

export const fold = (expression: Expression, settings: Settings): Expression =>
  foldConstants(expression, planningEnvironment(settings));

/** The limit on timers that set further timers after the end of the input, when each is due at once. */
import { counted } from "../../../../core/counted.ts";
import { FunctionError } from "../../../../core/errors.ts";
import type { Timer } from "../../../../storage/state.ts";

export const LONGEST_CHAIN = 1000;

export const endlessChain = (name: string, context: readonly string[]): FunctionError =>
  new FunctionError(
    `${name} has re-armed a timer ${counted(LONGEST_CHAIN, "time")} after the end of the input, so the job would never end`,
    { hint: "set the next timer only while ctx.currentWatermark !== Infinity", context },
  );

/** Tells apart the timers of one key. */
export const identify = ({ name, time }: Timer): string => (name === null ? `at ${time}` : `named ${name}`);

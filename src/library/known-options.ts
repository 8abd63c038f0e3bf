import { suggest } from "../core/nearest.ts";
import type { JobOptions, OpenOptions } from "./types.ts";

/** A misspelt `file` or `name` would go unnoticed until the data that was meant to last is gone. */
const checkerOf =
  <Options extends object>(owner: string, known: readonly (keyof Options & string)[]) =>
  (options: Options): void => {
    const names: readonly string[] = known;
    const unknown = Object.keys(options).find((name) => !names.includes(name));
    if (unknown !== undefined) throw new TypeError(`${owner} has no option '${unknown}'; ${suggest(unknown, names)}`);
  };

export const checkOpenOptions = checkerOf<OpenOptions>("open", ["file", "settings", "variables", "onNotice"]);

export const checkJobOptions = checkerOf<JobOptions>("a job", [
  "signal",
  "name",
  "fresh",
  "drain",
  "allowDroppedState",
  "resetWatermark",
]);

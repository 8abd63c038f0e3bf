import type { Notify } from "../core/errors.ts";
import { quoteString } from "../core/types.ts";
import { visible } from "../core/visible.ts";
import type { RunOptions } from "../session/index.ts";
import { stderrPaint as paint } from "./colours.ts";
import type { Mask } from "./report.ts";

const EXAMPLE_KEYS = 3;

/** Prints one job's trace to stderr. `finish` says so if the key never came. */
export function tracePrinter(
  key: string | undefined,
  mask: Mask,
): NonNullable<RunOptions["trace"]> & { finish(notify: Notify): void } {
  const others = new Set<string>();
  let printed = false;
  return {
    key,
    write(lines) {
      printed = true;
      const [cause, ...effects] = lines.map((line) => visible(mask(line)));
      process.stderr.write(`${[paint.cyan(cause), ...effects].join("\n")}\n`);
    },
    passedOver(other) {
      if (others.size < EXAMPLE_KEYS) others.add(other);
    },
    finish(notify) {
      if (key !== undefined && others.size > 0 && !printed) {
        const examples = [...others].map(quoteString).join(", ");
        notify({
          level: "notice",
          message: `no callback had the key ${quoteString(key)}; the first keys were ${examples}`,
        });
      }
    },
  };
}

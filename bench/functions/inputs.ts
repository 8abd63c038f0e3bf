/** The input files of the function workloads. They depend on the number of rows alone. */
import { closeSync, openSync, writeFileSync } from "node:fs";
import { Random } from "../../src/connectors/datagen/random.ts";
import { formatTimestamp } from "../../src/core/time.ts";

const START = Date.UTC(2026, 0, 1);
const LINES_PER_WRITE = 10_000;
/** A payment is up to this many rows away from its order. */
const PAYMENT_SPREAD = 50_000;

type Line = (index: number, random: Random) => string;

const time = (index: number): string => formatTimestamp(START + index, 3);
const scatter = (index: number): bigint => (BigInt(index) * 2654435761n) % 2n ** 40n;

const amount = (id: number, index: number, random: Random): string =>
  JSON.stringify({ id, cents: random.below(10_000), ts: time(index) });

/** Each file's share of the rows, and its lines: one to a millisecond. */
export const INPUTS = {
  /** 100,000 users. One id in ten repeats an earlier one. */
  "events.csv": {
    share: 1,
    line(index, random) {
      const event = scatter(random.fraction() < 0.1 ? random.below(index + 1) : index);
      return `${event},user${random.below(100_000)},${random.below(10_000)},${time(index)}`;
    },
  },
  /** 100 sites of 20,000 pages each. */
  "visits.jsonl": {
    share: 1,
    line: (index, random) =>
      JSON.stringify({ site: `site${random.below(100)}`, page: `/items/${random.below(20_000)}`, ts: time(index) }),
  },
  "orders.jsonl": { share: 0.5, line: (index, random) => amount(index, index, random) },
  "payments.jsonl": {
    share: 0.5,
    line(index, random) {
      const within = index % PAYMENT_SPREAD;
      return amount(index - within + ((within * 7919) % PAYMENT_SPREAD), index, random);
    },
  },
} satisfies Record<string, { share: number; line: Line }>;

export function writeInput(name: keyof typeof INPUTS, path: string, total: number): void {
  const { share, line } = INPUTS[name];
  const rows = Math.floor(total * share);
  const random = new Random(name.length);
  const file = openSync(path, "w");
  for (let from = 0; from < rows; from += LINES_PER_WRITE) {
    const lines = Array.from({ length: Math.min(LINES_PER_WRITE, rows - from) }, (_, at) => line(from + at, random));
    writeFileSync(file, `${lines.join("\n")}\n`);
  }
  closeSync(file);
}

import { describeCases } from "./cases.ts";

/** Cases that were not recorded on Flink, and show what docs/running-on-flink.md lists as different there. */
const DIFFERENT = [
  // Updates under row semantics.
  "Changes((SELECT k, COUNT(*)",
  "RowInserts(TABLE counts)",
  // The order of two inputs.
  "Marks(TABLE pings PARTITION BY name, TABLE pongs",
  // A timer at Infinity.
  "AtTheEnd(",
];

describeCases(
  "2.3.0",
  (file, { recorded, sql }) =>
    /^(ptf|functions)\/|user-aggregates/.test(file) && (recorded || !DIFFERENT.some((part) => sql.includes(part))),
);

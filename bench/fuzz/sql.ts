/**
 * Fuzzes the SQL parser.
 *
 *   node scripts/run.mjs bench/fuzz/sql.ts [SECONDS] [SEED]
 */
import { fuzzParser } from "./sql-mutations.ts";

const [seconds = 60, seed = Date.now() % 2 ** 31] = process.argv.slice(2).map(Number);
const count = fuzzParser({ seed, numRuns: Number.MAX_SAFE_INTEGER, interruptAfterTimeLimit: seconds * 1000 });
console.log(`${count} statements in ${seconds} s with seed ${seed}: no failure`);

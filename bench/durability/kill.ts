// Kills a job at random moments, and compares its sinks: node scripts/run.mjs bench/durability/kill.ts [KILLS] [SEED]
import { killAtRandom } from "../../test/durability/kills.ts";

const [kills = 500, seed = 1] = process.argv.slice(2).map(Number);
await killAtRandom({ kills, seed, rows: 4000, report: console.log });

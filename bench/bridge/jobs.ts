import { join } from "node:path";
import { quoteString } from "../../src/core/types.ts";
import type { WORKLOADS } from "../functions/workloads.ts";
import { inProject } from "../race/engines.ts";

const onFile = (path: string): string => `'connector' = 'filesystem', 'path' = ${quoteString(path)}, 'format' = 'csv'`;

/** One job of workloads that read the same events. Each writes a folder of its name in `results`, and has it as its uid. */
export function statementsOf(
  workloads: typeof WORKLOADS,
  events: string,
  results: string,
  moreOptions = "",
): { functions: string[]; job: string[] } {
  const module = inProject("bench/functions/functions.ts");
  const inserts = workloads.map(
    ({ name, select }) => `INSERT INTO \`${name}\` ${select.replace("'bench'", `'${name}'`)};`,
  );
  return {
    functions: ["RunningTotal", "Sessions", "FirstSeen"].map(
      (name) => `CREATE FUNCTION ${name} AS ${quoteString(`${module}#${name}`)}`,
    ),
    job: [
      `CREATE TABLE events (${workloads[0].inputs["events.csv"]}, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND)
        WITH (${onFile(events)}${moreOptions})`,
      ...workloads.map(
        ({ name, columns }) => `CREATE TABLE \`${name}\` (${columns}) WITH (${onFile(join(results, name))})`,
      ),
      `EXECUTE STATEMENT SET BEGIN ${inserts.join(" ")} END`,
    ],
  };
}

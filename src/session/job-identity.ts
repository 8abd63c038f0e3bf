import { createHash } from "node:crypto";
import { JobError } from "../core/errors.ts";
import { dottedName } from "../core/types.ts";
import type { Plan } from "../plan/node.ts";
import { describeNode } from "../planner/index.ts";
import type { Database } from "../storage/database.ts";

/** An operator keeps other state, and other things in it, once its input can take rows back. */
export function describeOperator(node: Plan): string {
  const updating = node.inputs.flatMap(({ changelog }, at) => (changelog === "append" ? [] : at + 1));
  const which = node.inputs.length > 1 ? ` ${updating.join(" and ")}` : "";
  return describeNode(node) + (updating.length > 0 ? ` over updating input${which}` : "");
}

/**
 * Names each node's state. A function call is known by its uid and a source by its table's name. Any other
 * operator is known by its definition back to the nearest of those, so a change elsewhere leaves its state alone.
 */
export function operatorIds(nodes: readonly Plan[]): Map<Plan, string> {
  const ids = new Map<Plan, string>();
  const taken = new Set<string>();
  for (const node of nodes) {
    if (node.kind === "scan") ids.set(node, `table ${dottedName(node.table.path)}`);
    else if (node.kind === "process" && node.uid !== undefined) ids.set(node, node.uid);
    else {
      const definition = JSON.stringify([describeOperator(node), node.inputs.map((input) => ids.get(input))]);
      // The space keeps these apart from every uid.
      let id = `${node.kind} ${createHash("sha256").update(definition).digest("hex").slice(0, 12)}`;
      while (taken.has(id)) id += "'";
      taken.add(id);
      ids.set(node, id);
    }
  }
  return ids;
}

export const explicitUids = (nodes: readonly Plan[]): string[] =>
  nodes.flatMap((node) => (node.kind === "process" && node.explicitUid ? (node.uid ?? []) : []));

/** The name of an unnamed job: that of the saved job that holds one of its uids, or else its first uid. */
export function nameFromUids(uids: readonly string[], database: Database): string | undefined {
  const holders = [...new Set(uids.flatMap((uid) => database.jobs.holding(uid) ?? []))];
  if (holders.length <= 1) return holders[0] ?? uids[0];
  throw new JobError(`the uids of this statement belong to different saved jobs: '${holders.join("', '")}'`, {
    hint: "change one of the uids, or discard one of the jobs with DROP JOB",
  });
}

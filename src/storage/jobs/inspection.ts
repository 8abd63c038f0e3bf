import type { Clock } from "../../core/clock.ts";
import { QueryError } from "../../core/errors.ts";
import { suggest } from "../../core/nearest.ts";
import { type Field, nullable, STRING, timestampLtzType } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";
import { KEY_ORDER, type Order, orderOf } from "../encoding/orders.ts";
import { type Manifest, Records } from "../keyed/records.ts";
import { keyCodec } from "../keys.ts";
import type { Connection } from "../sqlite/connection.ts";
import { type Registration, timersOfGroup } from "../timers/registrations.ts";
import { BlockStore } from "../tree/block-store.ts";
import { jobHolding, type SavedState, savedStates } from "./saved-jobs.ts";

export interface Inspected {
  readonly uid: string;
  /** The name of a state. Without one, the timers are meant. */
  readonly entry?: string;
  /** Needed only where several jobs have the uid. */
  readonly job?: string;
}

const TIMER_FIELDS: readonly Field[] = [
  { name: "timer_name", type: STRING },
  { name: "timer_time", type: timestampLtzType(3) },
  { name: "time_domain", type: STRING },
];

/** Beyond this a time is no timestamp, but a way to say "at the end of input". */
const LAST_TIME = 253_402_300_799_999;

/**
 * Saved state or timers as rows. The key's columns come first. State goes on with a
 * map's `map_key`, and then the fields of a ROW or else one column `state_value`.
 */
export class Inspection {
  readonly fields: readonly Field[];
  readonly close: () => void;
  readonly #states: readonly SavedState[];
  readonly #blocks: BlockStore;
  readonly #clock: Clock;

  constructor(connection: Connection, inspected: Inspected, clock: Clock, close: () => void) {
    const job = findJob(connection, inspected);
    const ofUid = savedStates(connection, job).filter((state) => state.operator === inspected.uid);
    this.#blocks = new BlockStore(connection, job);
    this.#clock = clock;
    this.close = close;
    if (inspected.entry === undefined) {
      this.#states = ofUid.filter(({ part }) => part === "timers" || part === "overflow");
      this.fields = distinctNames([...(this.#states[0] ?? ofUid[0]).manifest.layout.key, ...TIMER_FIELDS]);
    } else {
      this.#states = [findEntry(ofUid, inspected.uid, inspected.entry)];
      this.fields = distinctNames(stateFields(this.#states[0].manifest));
    }
  }

  *rows(): Generator<Row> {
    for (const { name, manifest } of this.#states) {
      const { kind, key, entryKey, order, type } = manifest.layout;
      const keys = keyCodec(key.map((field) => field.type));
      const entryKeys: Order | undefined = kind === "overflow" ? KEY_ORDER : entryKey && orderOf(entryKey, order);
      const records = new Records(manifest, this.#blocks, this.#clock);
      for (const entry of records.live()) {
        const input = entry.key(0);
        const keyValues = keys.values(KEY_ORDER.read(input, 0));
        const entryKeyValues = entryKeys ? [entryKeys.read(input, 0)] : [];
        if (kind === "timers") {
          for (const [id, time] of timersOfGroup(entry)) yield [...keyValues, ...timer(id, time), name];
          continue;
        }
        const value = records.read(entry);
        if (kind === "overflow") {
          yield [...keyValues, ...timer(entryKeyValues[0], (value as Registration)[0]), name];
        } else {
          const values =
            type.kind === "ROW" ? type.fields.map((_, index) => (value as Row | null)?.[index] ?? null) : [value];
          yield [...keyValues, ...entryKeyValues, ...values];
        }
      }
    }
  }
}

const timer = (id: Value, time: number): Row => [
  typeof id === "string" ? id : null,
  Math.abs(time) <= LAST_TIME ? time : null,
];

function findJob(connection: Connection, { uid, job }: Inspected): string {
  const saved = connection.all<Record<"job" | "operator", string>>("SELECT DISTINCT job, operator FROM ptfsql_states");
  if (job !== undefined) {
    const names = connection.all<{ name: string }>("SELECT name FROM ptfsql_jobs").map(({ name }) => name);
    if (!names.includes(job)) throw new QueryError(`there is no saved job '${job}'`, { hint: suggest(job, names) });
  }
  const candidates = saved.filter((state) => job === undefined || state.job === job);
  const jobs = candidates.filter(({ operator }) => operator === uid).map((state) => state.job);
  const found = jobs.length === 1 ? jobs[0] : jobs.find((name) => name === jobHolding(connection, uid));
  if (found !== undefined) return found;
  if (jobs.length > 1) {
    throw new QueryError(`several saved jobs have the uid '${uid}': '${jobs.join("', '")}'`, {
      hint: "say which with job => 'name'",
    });
  }
  // The ids of SQL operators have a space in them, and a uid never does.
  const uids = candidates.map(({ operator }) => operator).filter((operator) => !operator.includes(" "));
  const where = job === undefined ? "no saved job has" : `the saved job '${job}' has no`;
  throw new QueryError(`${where} state or timers under the uid '${uid}'`, {
    hint: suggest(uid, uids) ?? "a job is saved only when it runs with --db, and has a name or a uid",
  });
}

function findEntry(states: readonly SavedState[], uid: string, entry: string): SavedState {
  const entries = states.filter(({ part }) => part === "state");
  const found = entries.find(({ name }) => name === entry);
  if (found !== undefined) return found;
  const names = entries.map(({ name }) => name);
  throw new QueryError(`the uid '${uid}' has no saved state '${entry}'`, { hint: suggest(entry, names) });
}

function stateFields({ layout: { key, entryKey, type } }: Manifest): Field[] {
  return [
    ...key,
    ...(entryKey ? [{ name: "map_key", type: entryKey }] : []),
    ...(type.kind === "ROW" ? type.fields : [{ name: "state_value", type }]),
  ];
}

/** A repeated name gets a number, as it does in the result of a query. */
function distinctNames(fields: readonly Field[]): Field[] {
  const taken = new Set<string>();
  return fields.map((field) => {
    let name = field.name;
    for (let suffix = 0; taken.has(name); suffix++) name = field.name + suffix;
    taken.add(name);
    return { name, type: nullable(field.type) };
  });
}

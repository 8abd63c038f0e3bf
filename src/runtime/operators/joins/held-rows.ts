import { BIGINT } from "../../../core/types.ts";
import type { Row } from "../../../core/values.ts";
import type { Entry, Key, OperatorState, SortedState } from "../../../storage/state.ts";
import { picker, recordType } from "../keyed.ts";
import type { Side } from "./sides.ts";

/** How often the row is there, how many rows match it, and the row itself unless it is its own identity. */
type Tally = readonly [copies: number, matches: number, row: Row | null];

export type Held = Entry<Row, Tally>;

export const heldRow = ({ key, value }: Held): Row => value[2] ?? key;
export const copiesOf = (held: Held): number => held.value[0];
export const matchesOf = (held: Held): number => held.value[1];

/** The current rows of one input of a join, by join key. A row is known by its upsert key, or else by all its values. */
export class HeldRows {
  readonly #state: SortedState<Row, Tally>;
  readonly #upsertKeyOf: ((row: Row) => Row) | undefined;

  constructor(state: OperatorState, { name, columns, shape }: Side, ttl: number, upsertKey?: readonly number[]) {
    const counts = ["copies", "matches"].map((count) => ({ name: count, type: BIGINT }));
    this.#state = state.sorted(name, {
      key: shape.key,
      entryKey: upsertKey ? recordType(upsertKey.map((position) => columns[position])) : shape.type,
      type: recordType([...counts, { name: "row", type: shape.type }]),
      ttl,
    });
    this.#upsertKeyOf = upsertKey && picker(upsertKey);
  }

  entries(key: Key): Iterable<Held> {
    return this.#state.entries(key);
  }

  find(key: Key, row: Row): Held | undefined {
    const identity = this.#upsertKeyOf?.(row) ?? row;
    const value = this.#state.get(key, identity);
    return value && { key: identity, value };
  }

  /** With no copies, the row is removed. */
  put(key: Key, row: Row, copies: number, matches: number): void {
    const upsertKey = this.#upsertKeyOf?.(row);
    if (copies > 0) this.#state.set(key, upsertKey ?? row, [copies, matches, upsertKey ? row : null]);
    else this.#state.delete(key, upsertKey ?? row);
  }
}

/** The engine's state interfaces on Flink's keyed state. Flink knows the current key, so the keys given here are not used. */
import { comparatorOf } from "../../core/compare.ts";
import type { SqlType, TypeOf } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";
import type { Entry, Key } from "../../storage/state.ts";
import { type Codec, codecOf, rowCodec } from "../codec.ts";
import { ask, Command, command, wire } from "./channel.ts";

abstract class FlinkState {
  readonly #position: number;

  constructor(position: number) {
    this.#position = position;
  }

  /** Called before each callback, while its request is being read. */
  abstract load(): void;

  protected send(code: number): void {
    command(code);
    wire.putInt(this.#position);
  }

  protected askIfEmpty(): boolean {
    this.send(Command.IS_EMPTY);
    return ask(() => wire.getByte() === 1);
  }

  /** The answer is a series that a NULL ends. `rest` reads what follows each item's first value. */
  protected askForAll<T>(first: Codec, rest: (first: Value) => T): T[] {
    this.send(Command.READ_ALL);
    return ask(() => {
      const all: T[] = [];
      for (let value = first.read(wire); value !== null; value = first.read(wire)) all.push(rest(value));
      return all;
    });
  }
}

/** Comes with each request. Flink gives a row of NULLs where nothing is stored. */
export class FlinkValue extends FlinkState {
  readonly #codec: Codec<Row>;
  #value: Row | undefined;

  constructor(position: number, type: TypeOf<"ROW">) {
    super(position);
    this.#codec = rowCodec(type.fields);
  }

  load(): void {
    const row = this.#codec.read(wire);
    this.#value = row.some((field) => field !== null) ? row : undefined;
  }

  get(): Row | undefined {
    return this.#value;
  }

  set(_: Key, value: Row): void {
    this.#value = value;
    this.send(Command.SET_VALUE);
    this.#codec.write(wire, value);
  }

  clear(): void {
    this.#value = undefined;
    this.send(Command.CLEAR);
  }
}

/** A callback that iterates gets a copy of the list, which then follows its changes. */
export class FlinkList extends FlinkState {
  readonly #codec: Codec;
  /** A removed element leaves a gap, so that a running iteration keeps its place. */
  #copy: (Value | undefined)[] | undefined;

  constructor(position: number, element: SqlType) {
    super(position);
    this.#codec = codecOf(element);
  }

  load(): void {
    this.#copy = undefined;
  }

  push(_: Key, element: Value): void {
    this.#copy?.push(element);
    this.#append(element);
  }

  *elements(): Iterable<Value> {
    for (const element of this.#all()) if (element !== undefined) yield element;
  }

  /** Flink's lists can only be added to or replaced. */
  remove(_: Key, matches: (element: Value) => boolean): boolean {
    const all = this.#all();
    const found = all.findIndex((element) => element !== undefined && matches(element));
    if (found < 0) return false;
    all[found] = undefined;
    this.send(Command.CLEAR);
    for (const element of this.elements()) this.#append(element);
    return true;
  }

  isEmpty(): boolean {
    return this.askIfEmpty();
  }

  clear(): void {
    this.#copy?.fill(undefined);
    this.send(Command.CLEAR);
  }

  #append(element: Value): void {
    this.send(Command.PUSH);
    this.#codec.write(wire, element);
  }

  #all(): (Value | undefined)[] {
    this.#copy ??= this.askForAll(this.#codec, (element) => element);
    return this.#copy;
  }
}

/** Flink's maps have no order. A callback that iterates gets a sorted copy, which then follows its changes. */
export class FlinkMap extends FlinkState {
  readonly #key: Codec;
  readonly #value: Codec;
  readonly #compare: (a: Value, b: Value) => number;
  #copy: Entry<Value, Value>[] | undefined;

  constructor(position: number, key: SqlType, value: SqlType) {
    super(position);
    this.#key = codecOf(key);
    this.#value = codecOf(value);
    this.#compare = comparatorOf(key);
  }

  load(): void {
    this.#copy = undefined;
  }

  get(_: Key, key: Value): Value | undefined {
    if (this.#copy) {
      const [at, found] = this.#find(this.#copy, key);
      return found ? this.#copy[at].value : undefined;
    }
    this.send(Command.GET);
    this.#key.write(wire, key);
    return ask(() => (wire.getByte() === 1 ? this.#value.read(wire) : undefined));
  }

  set(_: Key, key: Value, value: Value): void {
    this.#copy?.splice(...this.#find(this.#copy, key), { key, value });
    this.send(Command.PUT);
    this.#key.write(wire, key);
    this.#value.write(wire, value);
  }

  delete(_: Key, key: Value): void {
    this.#copy?.splice(...this.#find(this.#copy, key));
    this.send(Command.REMOVE);
    this.#key.write(wire, key);
  }

  first(): true | undefined {
    return this.askIfEmpty() ? undefined : true;
  }

  *entries(): Iterable<Entry<Value, Value>> {
    this.#copy ??= this.askForAll(this.#key, (key) => ({ key, value: this.#value.read(wire) })).sort((a, b) =>
      this.#compare(a.key, b.key),
    );
    const copy = this.#copy;
    for (let at = 0; at < copy.length; ) {
      const entry = copy[at];
      yield entry;
      const [now, found] = copy[at] === entry ? [at, 1] : this.#find(copy, entry.key);
      at = now + found;
    }
  }

  clear(): void {
    this.#copy?.splice(0);
    this.send(Command.CLEAR);
  }

  /** Where the key is or belongs, and how many entries have it. */
  #find(entries: readonly Entry<Value, Value>[], key: Value): [at: number, found: number] {
    let [low, high] = [0, entries.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = this.#compare(entries[middle].key, key);
      if (order === 0) return [middle, 1];
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return [low, 0];
  }
}

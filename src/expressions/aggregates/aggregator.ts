import { CodeBuilder } from "../../core/codegen.ts";
import { BIGINT, type Field, rowType, type SqlType } from "../../core/types.ts";
import type { Row, Value } from "../../core/values.ts";
import { compileExpression, compileProjection, type Environment } from "../compile.ts";
import type { AggregateCall } from "./call.ts";
import { Bag, type DeclareMaps, Sequence, type SortedMaps } from "./collections.ts";
import type { Accumulation, Accumulator, Site } from "./definition.ts";
import { behaviourOf } from "./resolve.ts";

/** All the calls of one operator, compiled to work on one accumulator for each group. */
export interface Aggregator {
  /** The type of an accumulator, a ROW. */
  readonly type: SqlType;
  create(): Accumulator;
  add(accumulator: Accumulator, row: Row): void;
  /** Does nothing unless it was compiled to retract. */
  retract(accumulator: Accumulator, row: Row): void;
  /** Whether every row has been retracted. */
  isEmpty(accumulator: Accumulator): boolean;
  /** Takes in the rows of `other`, and leaves it as it is. */
  merge(accumulator: Accumulator, other: Accumulator): void;
  /** An accumulator of the same rows, with collections of its own. */
  copy(accumulator: Accumulator): Accumulator;
  /** Writes the result of each call into `row`, from position `at`. */
  results(accumulator: Accumulator, row: Value[], at: number): void;
  /** Compiles a function that makes a row of the given columns of a row, followed by the results. */
  projector(columns: readonly number[]): (row: Row, accumulator: Accumulator) => Value[];
  /** Deletes the collections of an accumulator that is no longer needed. */
  release(accumulator: Accumulator): void;
}

/** Where the accumulators' collections are kept. */
export interface Collections {
  readonly declare: DeclareMaps;
  /** Asked for once, and only if there are collections: ids that differ for all live accumulators. */
  ids(): { take(): number; giveBack(): void };
}

/** The slots of an accumulator and its collections, as the calls ask for them. */
class Layout {
  readonly fields: Field[] = [];
  readonly initial: Value[] = [];
  readonly maps: SortedMaps<Value, Value>[] = [];
  /** The slot of the id under which the collections are kept. */
  id: number | undefined;
  readonly #collections: Collections;
  readonly #retracts: boolean;

  constructor(collections: Collections, retracts: boolean) {
    this.#collections = collections;
    this.#retracts = retracts;
  }

  slot(type: SqlType, initial: Value): number {
    this.fields.push({ name: `slot${this.fields.length}`, type });
    return this.initial.push(initial) - 1;
  }

  bag(element: SqlType): Bag {
    return new Bag(this.#declare, element, this.#idSlot());
  }

  sequence(element: SqlType): Sequence {
    return new Sequence(this.#declare, element, { id: this.#idSlot(), next: this.slot(BIGINT, 0) }, this.#retracts);
  }

  /** `fresh` is a new accumulator, for its id. */
  copy(accumulator: Accumulator, fresh: Accumulator): Accumulator {
    const copy = accumulator.map((value) => (typeof value === "object" ? structuredClone(value) : value));
    if (this.id === undefined) return copy;
    const [from, to] = [accumulator[this.id], fresh[this.id]] as number[];
    for (const maps of this.maps) for (const { key, value } of maps.entries(from)) maps.set(to, key, value);
    return copy.with(this.id, to);
  }

  #idSlot(): number {
    this.id ??= this.slot(BIGINT, 0);
    return this.id;
  }

  readonly #declare: DeclareMaps = <K extends Value, V extends Value>(key: SqlType, value: SqlType) => {
    const maps = this.#collections.declare<K, V>(key, value);
    this.maps.push(maps);
    return maps;
  };
}

/** Passes on only the first copy of a value to arrive, and the last to leave. */
function distinctly(inner: Accumulation, { bag, type, retracts }: Site): Accumulation {
  const seen = bag(type);
  return {
    add(accumulator, value) {
      if (retracts ? seen.add(accumulator, value) : seen.addOnce(accumulator, value)) inner.add(accumulator, value);
    },
    retract(accumulator, value) {
      if (seen.remove(accumulator, value)) inner.retract?.(accumulator, value);
    },
    merge(accumulator, other) {
      for (const { key, value } of seen.entries(other)) {
        if (seen.add(accumulator, key, value)) inner.add(accumulator, key);
      }
    },
    result: inner.result,
  };
}

interface CompiledCall extends Accumulation {
  readonly filter: ((row: Row) => Value) | undefined;
  readonly read: (row: Row) => Value;
  readonly keepsNulls: boolean;
  readonly retracts: boolean;
}

function compileCall(call: AggregateCall, layout: Layout, retracts: boolean, environment: Environment): CompiledCall {
  const behaviour = behaviourOf(call);
  const input = behaviour.input?.(call) ?? call.args[0];
  const site: Site = {
    call,
    retracts,
    type: "kind" in input ? input.type : rowType(input.map(({ type }, index) => ({ name: `f${index}`, type }))),
    slot: (type, initial) => layout.slot(type, initial),
    bag: (element) => layout.bag(element),
    sequence: (element) => layout.sequence(element),
    compile: (expression) => compileExpression(expression, environment),
  };
  const accumulation = behaviour.accumulate?.(site);
  if (!accumulation) throw new Error(`${call.name} cannot be accumulated`);
  return {
    ...(call.distinct ? distinctly(accumulation, site) : accumulation),
    retracts,
    filter: call.filter && site.compile(call.filter),
    read: "kind" in input ? site.compile(input) : compileProjection(input, environment),
    keepsNulls: Boolean(behaviour.keepsNulls && !call.ignoreNulls),
  };
}

/** The generated code names each call's functions one by one, so that V8 can inline them. */
export function compileAggregator(
  calls: readonly AggregateCall[],
  retracts: boolean,
  collections: Collections,
  environment: Environment,
): Aggregator {
  const layout = new Layout(collections, retracts);
  const rows = retracts ? `own[${layout.slot(BIGINT, 0)}]` : undefined;
  const compiled = calls.map((call) => compileCall(call, layout, retracts && !call.ignoresRetractions, environment));
  const code = new CodeBuilder();
  const each = (statement: (call: CompiledCall) => string): string => compiled.map(statement).join("\n");
  const feed = (step: "add" | "retract"): string =>
    each((call) => {
      if (step === "retract" && !call.retracts) return "";
      const filter = call.filter ? `if (${code.constant(call.filter)}(row) === true)` : "";
      const known = call.keepsNulls ? "" : "if (value !== null)";
      return `${filter} { const value = ${code.constant(call.read)}(row); ${known} ${code.constant(call[step])}(own, value); }`;
    });
  const results = compiled.map((call) => `${code.constant(call.result)}(own)`);
  const ids = layout.id === undefined ? undefined : code.constant(collections.ids());
  const initial = layout.initial.map((value, slot) => (slot === layout.id ? `${ids}.take()` : code.constant(value)));
  const clear = layout.maps.map((maps) => `${code.constant(maps)}.clear(own[${layout.id}]);`).join(" ");
  const generated = code.build<Omit<Aggregator, "type" | "copy" | "projector">>(`return {
    create: () => [${initial}],
    add(own, row) { ${rows ? `${rows}++;` : ""} ${feed("add")} },
    retract(own, row) { ${rows ? `${rows}--; ${feed("retract")}` : ""} },
    isEmpty: (own) => ${rows ? `${rows} === 0` : "false"},
    merge(own, other) { ${rows ? `${rows} += other[0];` : ""} ${each((call) => `${code.constant(call.merge)}(own, other);`)} },
    results(own, row, at) { ${results.map((result, index) => `row[at + ${index}] = ${result};`).join(" ")} },
    release(own) { ${ids ? `${clear} ${ids}.giveBack();` : ""} },
  };`);
  return {
    ...generated,
    type: rowType(layout.fields),
    copy: (accumulator) => layout.copy(accumulator, generated.create()),
    projector: (columns) => code.build(`return (row, own) => [${[...columns.map((at) => `row[${at}]`), ...results]}];`),
  };
}

/**
 * Each workload as one would write it without an engine: a loop and a `Map`, with no SQL, no checks and nothing saved.
 *
 *   node plain-loops.js WORKLOAD OUTPUT INPUT...
 */
import { openSync, readSync, writeFileSync } from "node:fs";

const [workload, outputPath, ...inputs] = process.argv.slice(2);
const output = openSync(outputPath, "w");
let pending = "";

function emit(line: string): void {
  pending += `${line}\n`;
  if (pending.length < 65_536) return;
  writeFileSync(output, pending);
  pending = "";
}

/** The file's lines, some thousands at a time. */
function* batchesOf(path: string): Generator<string[]> {
  const [file, buffer] = [openSync(path, "r"), Buffer.alloc(2 ** 18)];
  let rest = "";
  for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer)) {
    const lines = (rest + buffer.toString("latin1", 0, length)).split("\n");
    rest = lines.pop() ?? "";
    yield lines;
  }
}

function forEachLine(handle: (line: string) => void): void {
  for (const lines of batchesOf(inputs[0])) for (const line of lines) handle(line);
}

const LOOPS: Record<string, () => void> = {
  running() {
    const totals = new Map<string, { events: number; cents: number }>();
    forEachLine((line) => {
      const [, user, cents] = line.split(",");
      let total = totals.get(user);
      if (total === undefined) {
        total = { events: 0, cents: 0 };
        totals.set(user, total);
      }
      total.cents += Number(cents);
      emit(`${user},${++total.events},${total.cents}`);
    });
  },

  // With no timers, a session is reported when the next one starts or the input ends. The rows are the same.
  sessions() {
    const sessions = new Map<string, { first: number; last: number; events: number }>();
    forEachLine((line) => {
      const [, user, , text] = line.split(",");
      const time = Date.parse(`${text.replace(" ", "T")}Z`);
      const session = sessions.get(user);
      if (session !== undefined && time - session.last < 120_000) {
        session.last = time;
        session.events++;
        return;
      }
      if (session !== undefined) emit(`${user},${session.first},${session.events}`);
      sessions.set(user, { first: time, last: time, events: 1 });
    });
    for (const [user, { first, events }] of sessions) emit(`${user},${first},${events}`);
  },

  "first-seen"() {
    const seen = new Map<number, boolean>();
    forEachLine((line) => {
      const [id, user, cents] = line.split(",");
      if (seen.has(Number(id))) return;
      seen.set(Number(id), true);
      emit(`${id},${user},${cents}`);
    });
  },

  "large-map"() {
    const sites = new Map<string, Map<string, number>>();
    forEachLine((line) => {
      const { site, page } = JSON.parse(line);
      const visits = sites.get(site) ?? new Map();
      const count = (visits.get(page) ?? 0) + 1;
      sites.set(site, visits.set(page, count));
      emit(`${site},${page},${count}`);
    });
  },

  "two-tables"() {
    const waiting = new Map<number, number>();
    const settle = (line: string, sign: number): void => {
      const { id, cents } = JSON.parse(line);
      const other = waiting.get(id);
      if (other === undefined) waiting.set(id, sign * cents);
      else if (waiting.delete(id)) emit(`${id},${other + sign * cents}`);
    };
    const payments = batchesOf(inputs[1]);
    for (const orders of batchesOf(inputs[0])) {
      for (const line of orders) settle(line, 1);
      for (const line of payments.next().value ?? []) settle(line, -1);
    }
    for (const lines of payments) for (const line of lines) settle(line, -1);
  },
};

LOOPS[workload]();
writeFileSync(output, pending);

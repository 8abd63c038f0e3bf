// The package check compiles this file against the packed declarations too, so it imports nothing else.
import { defineProcessTableFunction, open, state, t, table } from "ptfsql";
import { harness } from "ptfsql/testing";

const Scale = defineProcessTableFunction({
  args: { input: table.set({ columns: { n: t.int() } }), factor: t.int(), offset: t.int().default(0) },
  state: { seen: state.value({ count: t.int().default(0) }) },
  output: { scaled: t.int(), note: t.string().nullable() },
  eval: (ctx, _, { input, factor, offset }) => ctx.collect({ scaled: input.n * factor + offset }),
});

export async function tableApi(): Promise<[string, number, string | null]> {
  const db = open();
  const rows = db.from<{ k: string; n: number }>("r");
  const keyed = rows.partitionBy("k");
  // @ts-expect-error there is no such column
  rows.partitionBy("key");
  // @ts-expect-error `factor` has no default
  keyed.process(Scale);
  // @ts-expect-error `factor` is an INT
  keyed.process(Scale, { factor: "2" });
  // @ts-expect-error there is no such argument
  keyed.process(Scale, { factor: 2, ofset: 1 });
  // @ts-expect-error the table is missing
  db.fromCall(Scale, { factor: 2 });
  db.fromCall(Scale, { input: keyed, factor: 2, uid: "scale" });
  const [row] = await keyed.process(Scale, { factor: 2 }).toArray();
  // @ts-expect-error `note` may be NULL
  row.note.length;
  return [row.k, row.scaled, row.note];
}

export async function sources(): Promise<void> {
  const db = open();
  const columns = { n: t.int(), ts: t.timestamp(), note: t.string().nullable() };
  const source = await db.createPushSource("s", { columns, watermark: { column: "ts" } });
  await source.write({ n: 1, ts: 0 });
  // @ts-expect-error `ts` is missing
  await source.write({ n: 1 });
  // @ts-expect-error there is no such column
  await db.createSource("s", { columns, watermark: { column: "time" } }, []);
  // @ts-expect-error `n` is an INT
  await db.createSource("s", { columns }, [{ n: "1", ts: 0 }]);
}

export async function testing(): Promise<number> {
  const tested = await harness(Scale, { input: { columns: { k: t.string() }, partitionBy: "k" }, factor: 2 });
  // @ts-expect-error `n` is an INT
  tested.push({ k: "a", n: "1" });
  // @ts-expect-error there is no such entry
  await tested.state("sen");
  // @ts-expect-error there is no such table
  tested.pushTo("other", {});
  return tested.push({ k: "a", n: 1 })[0].scaled;
}

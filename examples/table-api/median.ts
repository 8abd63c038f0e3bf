// The trailing median, called inline through the Table API. In a checkout: node scripts/run.mjs examples/table-api/median.ts
import { open } from "ptfsql";
import Median from "../median/median.ts";

const db = open();
await db.execute("CREATE TABLE temperature_readings (sensor_id INT, temperature DOUBLE)");
await db
  .fromValues([55, 50, 45, 40, 45, 50, 55, 60, 60].map((temperature) => ({ sensor_id: 0, temperature })))
  .insertInto("temperature_readings")
  .execute();

const medians = db.from("temperature_readings").partitionBy("sensor_id").process(Median, { numTrailing: 3 });
for await (const { row } of medians.limit(5).execute()) {
  console.log(`Current temp: ${row.temperature.toFixed(1)}, median over last 3: ${row.median.toFixed(1)}`);
}
await db.close();

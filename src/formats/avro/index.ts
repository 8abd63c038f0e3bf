/** What needs the Avro library. Import it only when an Avro table runs. */
export { rowReader } from "./reader.ts";
export { parseSchema } from "./schema.ts";
export { rowWriter } from "./writer.ts";

export * from "./api/index.ts";
export { DataError, FunctionError, IoError, JobError, type Notice, PtfsqlError, QueryError } from "./core/errors.ts";
export { open } from "./library/index.ts";
export type { GroupedTable, PartitionedTable, Pipeline, Table } from "./library/table-types.ts";
export type * from "./library/types.ts";

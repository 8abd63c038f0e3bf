/** What the JVM is sent. Job.java and Declaration.java have the same fields. */
export interface FlinkJob {
  readonly settings: Readonly<Record<string, string>>;
  readonly functions: readonly Declaration[];
  /** CREATE statements. */
  readonly tables: readonly string[];
  /** Each after those that it reads. */
  readonly views: readonly { readonly name: string; readonly query: string }[];
  readonly query?: string;
  readonly inserts: readonly string[];
}

/** A function as one call uses it. Types are spelled in SQL. */
export interface Declaration {
  readonly name: string;
  readonly title: string;
  readonly kind: "process" | "updating-process" | "scalar" | "table" | "aggregate" | "merging-aggregate";
  readonly scripts: Readonly<Record<string, string>>;
  readonly arguments: readonly { readonly name: string; readonly type: string; readonly traits?: readonly string[] }[];
  readonly key?: string;
  readonly state: readonly { readonly name: string; readonly type: string; readonly ttl: number }[];
  readonly output: string;
}

/** The statements that change or list the catalog. */
import type {
  AlterNamespace,
  AlterView,
  CatalogStatement,
  Describe,
  DescribeFile,
  FileTable,
  NamespaceKind,
  SessionStatement,
  Show,
  ShowCreate,
} from "../ast.ts";
import {
  accept,
  action,
  after,
  choose,
  clause,
  fail,
  keyword,
  list,
  node,
  on,
  optional,
  optionalKeyword,
  peek,
  rule,
  sees,
  since,
} from "./dsl.ts";
import { identifiers, memberName, name, options, qualifiedName, string } from "./names.ts";
import { query } from "./queries.ts";
import { comment, optionsChange, tableBody, tableChange, type Without } from "./tables.ts";

export type Parsed<T> = Without<T, "span">;
type Result = Parsed<CatalogStatement | SessionStatement>;

const lower = <Word extends string>(word: Word): Lowercase<Word> => action(() => word.toLowerCase() as Lowercase<Word>);
const namespaceKind = (): NamespaceKind => lower(keyword("CATALOG", "DATABASE"));

function lifetime(): { readonly temporary: boolean; readonly system: boolean } {
  const temporary = accept("TEMPORARY");
  const first = peek();
  const system = accept("SYSTEM");
  if (system && !(temporary && sees("FUNCTION"))) fail("SYSTEM is only for a TEMPORARY SYSTEM FUNCTION", since(first));
  return { temporary, system };
}

function implementation(): { readonly implementation: string; readonly language?: string } {
  return { implementation: after("AS", string), language: clause("LANGUAGE", () => name().toUpperCase()) };
}

function resource(): string {
  optionalKeyword("JAR", "ARTIFACT", "FILE");
  return string();
}

export const create = rule("create", (): Parsed<CatalogStatement> => {
  const verb = keyword("CREATE OR REPLACE", "CREATE", "REPLACE");
  const { temporary, system } = lifetime();
  const header = () => ({
    orReplace: verb !== "CREATE",
    temporary,
    ifNotExists: accept("IF NOT EXISTS"),
    name: qualifiedName(),
  });
  const created = (): boolean => verb !== "REPLACE";
  return choose<Parsed<CatalogStatement>>("TABLE, VIEW, FUNCTION, DATABASE or CATALOG", [
    on("TABLE", () => ({ kind: "createTable", ...header(), mustExist: verb === "REPLACE", ...tableBody() })),
    [
      created,
      () => ({
        kind: "createView",
        ...after("VIEW", header),
        columns: optional(identifiers),
        comment: comment(),
        query: after("AS", query),
      }),
    ],
    [
      created,
      () => ({
        kind: "createFunction",
        ...after("FUNCTION", header),
        system,
        ...implementation(),
        resources: clause("USING", () => list(resource)) ?? [],
        options: clause("WITH", options) ?? [],
      }),
    ],
    [
      () => verb === "CREATE" && !temporary,
      () => ({
        kind: "createNamespace",
        what: namespaceKind(),
        ifNotExists: accept("IF NOT EXISTS"),
        name: qualifiedName(),
        comment: comment(),
        options: clause("WITH", options) ?? [],
      }),
    ],
  ]);
});

const viewChange = (): AlterView["change"] =>
  choose<AlterView["change"]>("RENAME TO or AS", [
    on("RENAME TO", () => ({ kind: "rename", to: qualifiedName() })),
    on("AS", () => ({ kind: "as", query: query() })),
  ]);

export const alter = rule(
  "alter",
  (): Result =>
    choose<Result>("TABLE, VIEW, FUNCTION, DATABASE or CATALOG", [
      on("TABLE", () => ({
        kind: "alterTable",
        ifExists: accept("IF EXISTS"),
        name: qualifiedName(),
        change: tableChange(),
      })),
      on("VIEW", () => ({ kind: "alterView", name: qualifiedName(), change: viewChange() })),
      () => ({
        kind: "alterFunction",
        ...lifetime(),
        ifExists: after("FUNCTION", () => accept("IF EXISTS")),
        name: qualifiedName(),
        ...implementation(),
      }),
      () => ({
        kind: "alterNamespace",
        what: namespaceKind(),
        name: qualifiedName(),
        change: choose<AlterNamespace["change"]>(undefined, [
          optionsChange,
          on("COMMENT", () => ({ kind: "comment", comment: string() })),
        ]),
      }),
    ]),
);

export const drop = rule(
  "drop",
  (): Result =>
    choose<Result>("TABLE, VIEW, FUNCTION, DATABASE, CATALOG or JOB", [
      on("JOB", () => ({
        kind: "dropJob",
        ifExists: accept("IF EXISTS"),
        name: choose("the job's name", [string, name]),
      })),
      () => ({
        kind: "drop",
        ...lifetime(),
        what: lower(keyword("TABLE", "VIEW", "FUNCTION", "DATABASE", "CATALOG")),
        ifExists: accept("IF EXISTS"),
        name: qualifiedName(),
        cascade: optionalKeyword("CASCADE", "RESTRICT") === "CASCADE",
      }),
    ]),
);

export function use(): Result {
  const what = optional(namespaceKind, () => sees("<name>", 1)) ?? "database";
  return { kind: "use", what, name: qualifiedName() };
}

export const show = rule("show", (): Result => {
  const listing = (what: Show["what"]) => (): Result => ({ kind: "show", what, ...listFilter() });
  return choose<Result>("TABLES, VIEWS, FUNCTIONS, COLUMNS, DATABASES, CATALOGS, JARS, JOBS, CREATE or CURRENT", [
    on("CATALOGS", listing("catalogs")),
    on("DATABASES", listing("databases")),
    on("TABLES", listing("tables")),
    on("VIEWS", listing("views")),
    on("COLUMNS", listing("columns")),
    on("FUNCTIONS", listing("functions")),
    on("USER FUNCTIONS", listing("userFunctions")),
    on("JARS", listing("jars")),
    on("JOBS", () => ({ kind: "showJobs" })),
    on("CURRENT", () => ({ kind: "showCurrent", what: namespaceKind() })),
    on(
      "CREATE",
      (): Parsed<ShowCreate> => ({
        kind: "showCreate",
        what: lower(keyword("TABLE", "VIEW", "FUNCTION", "CATALOG")),
        name: qualifiedName(),
      }),
    ),
  ]);
});

const listFilter = rule(
  "listFilter",
  (): Pick<Show, "scope" | "like"> => ({
    scope: optional(() => {
      keyword("FROM", "IN");
      return qualifiedName();
    }),
    like: optional(() => ({
      negated: accept("NOT"),
      ignoreCase: keyword("LIKE", "ILIKE") === "ILIKE",
      pattern: string(),
    })),
  }),
);

export const describe = rule("describe", (): Parsed<Describe> | Parsed<DescribeFile> => {
  keyword("DESCRIBE", "DESC");
  return choose<Parsed<Describe> | Parsed<DescribeFile>>("a name", [describeFile, describeObject]);
});

function describeFile(): Parsed<DescribeFile> {
  const file: FileTable = node(() => ({ kind: "file", path: string(), hints: [] }));
  return { kind: "describe", what: "file", file };
}

function describeObject(): Parsed<Describe> {
  const nameFollows = (): boolean => sees("<name>", 1);
  const what =
    optional(
      () => lower(keyword("TABLE", "FUNCTION", "CATALOG", "DATABASE")),
      () => sees("<word>", 1),
    ) ?? "table";
  const extended = optional(() => keyword("EXTENDED"), nameFollows) !== undefined;
  // A built-in function may be called LIKE or CURRENT_DATE.
  const target = node(() => ({ parts: list(memberName, ".") }));
  return { kind: "describe", what, extended, name: target };
}

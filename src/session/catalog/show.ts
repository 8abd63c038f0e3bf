import { QueryError } from "../../core/errors.ts";
import type { Show, ShowCreate } from "../../parser/ast.ts";
import { describeRelation } from "./describe.ts";
import { builtInFunctionNames } from "./functions.ts";
import { type Listing, textListing } from "./listing.ts";
import { type Entry, nameOf, namespacePath, notFound, objectPath, textOfEntry } from "./registry.ts";
import { Resolver } from "./resolver.ts";
import type { CatalogState } from "./state.ts";

export async function show(state: CatalogState, statement: Show, signal: AbortSignal): Promise<Listing> {
  const { columns, rows } = await listAll(state, statement, signal);
  const { like } = statement;
  if (like === undefined) return { columns, rows };
  const fold = (text: string): string => (like.ignoreCase ? text.toLowerCase() : text);
  return {
    columns,
    rows: rows.filter(([name]) => matchesLike(fold(String(name)), fold(like.pattern)) !== like.negated),
  };
}

async function listAll(state: CatalogState, statement: Show, signal: AbortSignal): Promise<Listing> {
  const { what, scope } = statement;
  const { namespaces, registry, functions } = state;
  const resolver = new Resolver(state, namespaces.placeOf(statement));
  const names = (header: string, all: Iterable<string>): Listing =>
    textListing(
      [header],
      [...new Set(all)].sort().map((name) => [name]),
    );
  if (what === "columns") {
    if (scope === undefined)
      throw new QueryError("SHOW COLUMNS needs a table", { hint: "write SHOW COLUMNS FROM name" });
    return describeRelation(state, resolver, scope, signal);
  }
  if (what === "catalogs") return names("catalog name", namespaces.names([]));
  if (what === "jars") return names("jars", functions.jars);
  const kind = what === "databases" ? "catalog" : "database";
  const parent = scope
    ? namespacePath(kind, scope, resolver.place)
    : namespaces.current.slice(0, kind === "catalog" ? 1 : 2);
  if (scope) namespaces.require(parent, scope.span);
  switch (what) {
    case "databases":
      return names("database name", namespaces.names(parent));
    case "tables":
      return names("table name", resolver.relationNames(parent));
    case "views":
      return names("view name", registry.list("view", parent).map(nameOf));
    case "userFunctions":
      return names("function name", functions.userNames(parent));
    case "functions":
      await functions.loadBundled();
      return names("function name", [
        ...functions.userNames(parent),
        ...functions.bundledNames(),
        ...builtInFunctionNames(),
      ]);
  }
}

/** `%` stands for any text, `_` for any character, and a backslash takes that meaning away. */
function matchesLike(text: string, pattern: string): boolean {
  const characters = [...text];
  // Whether the pattern so far can end after each number of characters.
  let ends = [true, ...characters.map(() => false)];
  for (const [part] of pattern.matchAll(/\\.|./gsu)) {
    const first = ends.indexOf(true);
    const literal = part.replace(/^\\(?=.)/su, "");
    ends = ends.map((_, count) =>
      part === "%"
        ? first >= 0 && count >= first
        : count > 0 && ends[count - 1] && (part === "_" || characters[count - 1] === literal),
    );
  }
  return ends[characters.length];
}

export function showCreate(state: CatalogState, statement: ShowCreate): Listing {
  const entry = entryToShow(state, statement);
  const { definition } = entry;
  const options =
    "options" in definition &&
    definition.options.map((option) => ({ ...option, value: state.secrets.shown(option.key, option.value) }));
  const text = textOfEntry(options ? { ...entry, definition: { ...definition, options } } : entry);
  return textListing(["result"], [[entry.kind === "view" ? state.secrets.mask(text) : text]]);
}

function entryToShow(state: CatalogState, statement: ShowCreate): Entry {
  const { what, name } = statement;
  const { namespaces, registry, functions } = state;
  const place = namespaces.placeOf(statement);
  if (what === "catalog") {
    namespaces.require(namespacePath(what, name, place), name.span);
    return namespaces.entry(name.parts, statement);
  }
  if (what === "function") {
    const entry = registry.get(what, name.parts, true) ?? registry.find(what, objectPath(name, place));
    if (entry === undefined) throw notFound(what, name, functions.userNames(namespaces.current));
    return entry;
  }
  const entry = new Resolver(state, place).require(name, what);
  if (entry.kind === what) return entry;
  throw new QueryError(`'${nameOf(entry)}' is a ${entry.kind}`, {
    span: name.span,
    hint: `write SHOW CREATE ${entry.kind.toUpperCase()}`,
  });
}

import { readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { IoError, QueryError } from "../../core/errors.ts";
import { nearest } from "../../core/nearest.ts";
import { Options } from "../../formats/options.ts";
import type { ConnectorTable } from "../../plan/table.ts";
import { attempt } from "../io-errors.ts";

export interface ListedFile {
  readonly path: string;
  /** Its name within the table, which stays the same if the whole folder is moved. */
  readonly key: string;
  readonly size: number;
  readonly modified: number;
}

/** On a file system such as S3. Such a table can be declared here, and used on Flink. */
export const isRemote = ({ options }: ConnectorTable): boolean =>
  /^(?!file:)\w{2,}:\/\//.test(options.get("path") ?? "");

export function pathOf(table: ConnectorTable): string {
  const path = table.options.get("path");
  if (!path) throw new QueryError(`the table '${table.path[2]}' needs the option 'path'`);
  if (path.startsWith("file:")) return attempt(`use ${path}`, () => fileURLToPath(path));
  const scheme = /^(\w{2,}):\/\//.exec(path)?.[1];
  if (scheme !== undefined)
    throw new QueryError(`the file system '${scheme}' is not supported here`, { hint: "use a local path" });
  return path;
}

export const statOf = (path: string): Stats | undefined =>
  attempt(`use ${path}`, () => statSync(path, { throwIfNoEntry: false }));

/** A pipe or a device, such as /dev/stdout or the shell's `<(command)`. */
export const isStream = (stats: Stats | undefined): boolean =>
  stats !== undefined && !stats.isFile() && !stats.isDirectory();

export const isHidden = (name: string): boolean => name.startsWith(".") || name.startsWith("_");

const GLOB = /[*?[{]/;

export const pathPattern = (options: Options): RegExp | undefined =>
  options.parsed("source.path.regex-pattern", "a regular expression", (text) => {
    try {
      return new RegExp(`^(?:${text})$`);
    } catch {
      return undefined;
    }
  });

/** The files of a table in the order of their names. Undefined if its path names nothing. */
export async function listFiles(table: ConnectorTable): Promise<ListedFile[] | undefined> {
  const path = pathOf(table);
  const stats = statOf(path);
  if (stats?.isFile()) return [{ path, key: basename(path), size: stats.size, modified: stats.mtimeMs }];
  let root = path;
  while (statOf(root) === undefined && GLOB.test(root)) root = dirname(root);
  if (statOf(root) === undefined) return undefined;
  const paths = root === path ? filesUnder(root) : await globbed(root, relative(root, path));
  const pattern = pathPattern(new Options(table.options));
  const files = paths.sort().flatMap((file) => {
    const found = pattern?.test(file) === false ? undefined : statOf(file);
    return found?.isFile()
      ? [{ path: file, key: relative(root, file), size: found.size, modified: found.mtimeMs }]
      : [];
  });
  return files.length === 0 && root !== path ? undefined : files;
}

/** Links are followed, but not back into a folder that is `above` this one. */
function filesUnder(folder: string, above: readonly string[] = []): string[] {
  const real = attempt(`read ${folder}`, () => realpathSync(folder));
  if (above.includes(real)) return [];
  return attempt(`read ${folder}`, () => readdirSync(folder, { withFileTypes: true }))
    .filter((entry) => !isHidden(entry.name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return (entry.isSymbolicLink() ? statOf(path) : entry)?.isDirectory() ? filesUnder(path, [...above, real]) : path;
    });
}

async function globbed(root: string, pattern: string): Promise<string[]> {
  const { glob } = await import("tinyglobby");
  return (await glob(pattern, { cwd: root })).map((file) => join(root, file));
}

export function noSuchPath(path: string): IoError {
  if (GLOB.test(basename(path))) return new IoError(`no file matches ${path}`);
  const meant = statOf(dirname(path))?.isDirectory() ? nearest(basename(path), filesIn(dirname(path))) : undefined;
  return new IoError(`there is no file or folder ${path}`, { hint: meant && `did you mean '${meant}'?` });
}

export const filesIn = (folder: string): string[] =>
  statOf(folder) ? attempt(`read ${folder}`, () => readdirSync(folder)) : [];

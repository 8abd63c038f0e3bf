import { isAbsolute, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { FunctionError, type InputPlace, messageOf, type Notice, PtfsqlError, type Span } from "../core/errors.ts";
import { visible } from "../core/visible.ts";
import { stderrPaint as chalk } from "./colours.ts";

/** Hides passwords and tokens, leaving the length of the text as it is. */
export type Mask = (text: string) => string;

const EXCERPT_WIDTH = 120;
const ENGINE_FOLDER = fileURLToPath(new URL(".", import.meta.url));

export function formatNotice({ level, message }: Notice, mask: Mask): string {
  return `${(level === "warning" ? chalk.yellow : chalk.cyan)(`${level}:`)} ${visible(mask(message))}\n`;
}

/** One line that says what is wrong, then the place, then a hint. */
export function formatError(error: unknown, mask: Mask): string {
  const label = chalk.red.bold("error:");
  if (!(error instanceof PtfsqlError)) {
    const stack = error instanceof Error ? (error.stack ?? "").split("\n").filter(isFrame) : [];
    const lines = [`${label} internal error: ${visible(mask(messageOf(error)))}`, ...stack];
    return `${[...lines, `${chalk.cyan("hint:")} this is a bug in ptfsql`].join("\n")}\n`;
  }
  const lines = [
    `${label} ${visible(mask(error.message))}`,
    ...(error instanceof FunctionError ? functionLines(error).map((line) => `  ${visible(mask(line))}`) : []),
    ...(error.place ? placeLines(error.place) : []),
    ...(error.span ? spanLines(error.span, mask) : []),
    ...(error.hint
      ? mask(error.hint)
          .split("\n")
          .map((line, index) => `${index ? "     " : chalk.cyan("hint:")} ${visible(line)}`)
      : []),
  ];
  return `${lines.join("\n")}\n`;
}

const isFrame = (line: string): boolean => /^\s+at /.test(line);

/** The frames of the user's own code, and what it was handling. */
function functionLines({ cause, context }: FunctionError): string[] {
  const frames = cause instanceof Error ? (cause.stack ?? "").split("\n").filter(isFrame) : [];
  const own = frames.filter((frame) => !frame.includes(ENGINE_FOLDER) && !/node:|<anonymous>\)?$|eval at /.test(frame));
  return [...own.map((frame) => frame.trim().replace(`${process.cwd()}/`, "")), ...context];
}

function shortPath(path: string): string {
  const short = isAbsolute(path) ? relative(process.cwd(), path) : path;
  return short === "" || short.startsWith("..") ? path : short;
}

function placeLines({ input, line, column, excerpt }: InputPlace): string[] {
  const where = [visible(shortPath(input)), ...(line ? [`line ${line}`] : []), ...(column ? [`column ${column}`] : [])];
  const shown =
    excerpt === undefined
      ? []
      : [`    ${visible(excerpt.slice(0, EXCERPT_WIDTH))}${excerpt.length > EXCERPT_WIDTH ? "..." : ""}`];
  return [`  in ${where.join(", ")}`, ...shown];
}

function spanLines({ source, start, end }: Span, mask: Mask): string[] {
  const { text } = source;
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const line = /^[^\r\n]*/.exec(text.slice(lineStart))?.[0] ?? "";
  const column = start - lineStart;
  const place = {
    input: source.file ?? "the SQL",
    line: text.slice(0, lineStart).split("\n").length,
    column: column + 1,
  };

  // A long line is cut to the part around the caret.
  const from = column > EXCERPT_WIDTH - 40 ? column - 40 : 0;
  const shown = (to: number): string => {
    const part = mask(line).slice(from, Math.min(to, from + EXCERPT_WIDTH));
    return (from > 0 ? "..." : "") + visible(part.replaceAll("\t", " "));
  };
  const indent = shown(column).length;
  const carets = "^".repeat(Math.max(1, shown(end - lineStart).length - indent));
  const excerpt = shown(line.length) + (line.length > from + EXCERPT_WIDTH ? "..." : "");
  return [...placeLines(place), `    ${excerpt}`, `    ${" ".repeat(indent)}${chalk.red(carets)}`];
}

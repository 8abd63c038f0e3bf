/** How the statement being edited looks. */
import { counted } from "../../core/counted.ts";
import { visible } from "../../core/visible.ts";
import { type Token, tokenize } from "../../parser/index.ts";
import { stderrPaint, stdoutPaint } from "../colours.ts";
import type { Frame } from "../terminal/live-area.ts";
import { cut, graphemes, padEnd, widthOf } from "../terminal-text.ts";
import { TYPE_NAMES } from "./words.ts";

/** For the stream that the shell draws on. */
export const paint = process.stdout.isTTY ? stdoutPaint : stderrPaint;

export const [PROMPT, CONTINUATION] = ["ptfsql> ", "   ...> "];
const MENU_HEIGHT = 6;

type Style = (text: string) => string;

const STYLES: Readonly<Record<Token["kind"], Style>> = {
  keyword: paint.green,
  string: paint.yellow,
  number: paint.magenta,
  comment: paint.dim,
  name: String,
  symbol: String,
};

/** The style of each position in the text. */
function highlight(text: string): Style[] {
  const styles = new Array<Style>(text.length).fill(String);
  for (const { kind, start, end } of tokenize(text)) {
    const isType = kind === "name" && TYPE_NAMES.includes(text.slice(start, end).toUpperCase());
    const isField = kind === "keyword" && text[start - 1] === ".";
    const isCall = kind === "name" && text[end] === "(";
    styles.fill(isType ? STYLES.keyword : isField ? String : isCall ? paint.cyan : STYLES[kind], start, end);
  }
  return styles;
}

/** The text behind its prompts, broken where it reaches the edge. */
export function layOut(text: string, cursorAt: number, width: number): Required<Frame> {
  const styles = highlight(text);
  const rows: { style: Style; text: string }[][] = [];
  let cursor = { row: 0, column: 0 };
  let [position, column] = [0, 0];
  const put = (shown: string, style: Style): void => {
    if (column + widthOf(shown) > width) [rows[rows.length], column] = [[], 0];
    if (position === cursorAt) cursor = { row: rows.length - 1, column };
    const row = rows[rows.length - 1];
    if (row.at(-1)?.style === style) row[row.length - 1].text += shown;
    else row.push({ style, text: shown });
    column += widthOf(shown);
  };
  for (const line of text.split("\n")) {
    rows.push([position === 0 ? { style: paint.bold, text: PROMPT } : { style: paint.dim, text: CONTINUATION }]);
    column = PROMPT.length;
    for (const character of graphemes(line)) {
      put(character === "\t" ? "  " : visible(character), styles[position]);
      position += character.length;
    }
    if (position === cursorAt) put(" ", String);
    position++;
  }
  return { lines: rows.map((row) => row.map(({ style, text }) => style(text)).join("")), cursor };
}

/** As much of the text as fits around the cursor, with `footer` under it. */
export function editorFrame(text: string, at: number, footer: readonly string[], width: number, height: number): Frame {
  const { lines, cursor } = layOut(text, at, width);
  const below = footer.slice(0, Math.max(0, height - 2));
  const room = Math.max(1, height - below.length - 1);
  const first = Math.max(0, Math.min(cursor.row - Math.floor(room / 2), lines.length - room));
  return { lines: [...lines.slice(first, first + room), ...below], cursor: { ...cursor, row: cursor.row - first } };
}

/** The page of choices that holds the chosen one, in columns. */
export function menuLines(choices: readonly string[], chosen: number | undefined, width: number): string[] {
  const labels = choices.map((choice) => cut(visible(choice.trimEnd()), width - 3, "…"));
  const columnWidth = labels.reduce((widest, label) => Math.max(widest, widthOf(label)), 0) + 2;
  const perLine = Math.max(1, Math.floor((width - 1) / columnWidth));
  const perPage = perLine * MENU_HEIGHT;
  const first = Math.floor((chosen ?? 0) / perPage) * perPage;
  const page = labels
    .slice(first, first + perPage)
    .map((label, index) => padEnd(first + index === chosen ? paint.inverse(label) : label, columnWidth));
  const lines = Array.from({ length: Math.ceil(page.length / perLine) }, (_, line) =>
    page.slice(line * perLine, (line + 1) * perLine).join(""),
  );
  const rest = labels.length - first - page.length;
  return rest > 0 ? [...lines, paint.dim(`and ${counted(rest, "other")}`)] : lines;
}

export const searchLine = (query: string, found: boolean, width: number): string =>
  (found ? paint.cyan : paint.red)(cut(`${found ? "search" : "not found"}: ${visible(query)}`, width - 1, "…"));

// Makes docs/shell.svg from a run of the built shell in a pseudo-terminal: node scripts/run.mjs scripts/picture.ts
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { IBufferCell, Terminal } from "@xterm/headless";
import { KEYS, openTerminal } from "../test/shell/terminal.ts";

const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

const COLUMNS = 88;
const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 18, 16];
const [BACKGROUND, FOREGROUND] = ["#171b22", "#dfe4ec"];
/** By ANSI number. */
const COLOURS = [BACKGROUND, "#f47f7f", "#86d993", "#ecc873", "#80b4ff", "#d7a3f5", "#70d0de", FOREGROUND];

/** Which of a cell's edges a border reaches: left, right, up, down. Drawn as lines, they join in any font. */
const BORDERS: Readonly<Record<string, string>> = {
  ...{ "─": "lr", "│": "ud", "┌": "rd", "┐": "ld", "└": "ru", "┘": "lu" },
  ...{ "├": "rud", "┤": "lud", "┬": "lrd", "┴": "lru", "┼": "lrud" },
};

const pixels = (value: number): number => Number(value.toFixed(1));
const escaped = (text: string): string => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

const styleOf = (cell: IBufferCell): string =>
  (cell.isFgPalette() ? ` fill="${COLOURS[cell.getFgColor() % 8]}"` : "") +
  (cell.isBold() ? ' font-weight="bold"' : "") +
  (cell.isDim() ? ' opacity=".6"' : "");

function borderPath(edges: string, x: number, y: number): string {
  const reach = (edge: string, size: number): number => (edges.includes(edge) ? size / 2 : 0);
  const across = `M${pixels(x - reach("l", CELL_WIDTH))} ${y}H${pixels(x + reach("r", CELL_WIDTH))}`;
  const along = `M${pixels(x)} ${y - reach("u", CELL_HEIGHT)}V${y + reach("d", CELL_HEIGHT)}`;
  return (/[lr]/.test(edges) ? across : "") + (/[ud]/.test(edges) ? along : "");
}

/** Each word is placed by itself, so that columns line up whatever the reader's font. */
function svgOf(emulator: Terminal, rows: number): string {
  const words: { x: number; y: number; style: string; text: string }[] = [];
  let borders = "";
  for (let row = 0; row < rows; row++) {
    let word: (typeof words)[number] | undefined;
    for (let column = 0; column < COLUMNS; column++) {
      const cell = emulator.buffer.active.getLine(row)?.getCell(column);
      const text = cell?.getChars().trim() ?? "";
      const [x, y] = [MARGIN + column * CELL_WIDTH, MARGIN + (row + 0.5) * CELL_HEIGHT];
      if (text in BORDERS) borders += borderPath(BORDERS[text], x + CELL_WIDTH / 2, y);
      if (cell === undefined || text === "" || text in BORDERS) word = undefined;
      else if (word?.style === styleOf(cell)) word.text += text;
      else {
        word = { x: pixels(x), y: y + 5, style: styleOf(cell), text };
        words.push(word);
      }
    }
  }
  const [width, height] = [Math.ceil(COLUMNS * CELL_WIDTH + 2 * MARGIN), rows * CELL_HEIGHT + 2 * MARGIN];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<title>The ptfsql shell runs a process table function on a file, and then redraws an updating result</title>
<rect width="${width}" height="${height}" rx="8" fill="${BACKGROUND}"/>
<path d="${borders}" fill="none" stroke="#596273"/>
<g font-family="Menlo, DejaVu Sans Mono, Consolas, monospace" font-size="14" fill="${FOREGROUND}">
${words.map(({ x, y, style, text }) => `<text x="${x}" y="${y}" textLength="${pixels(text.length * CELL_WIDTH)}"${style}>${escaped(text)}</text>`).join("\n")}
</g>
</svg>
`;
}

const shell = openTerminal([process.execPath, inProject("dist/cli.js")], {
  columns: COLUMNS,
  rows: 50,
  cwd: inProject("examples/median"),
});

async function enter(statement: string, awaited = /\nptfsql>$/): Promise<string> {
  shell.type(KEYS.paste(statement));
  await shell.until(/;$/);
  shell.type(KEYS.enter);
  return shell.until(awaited);
}

try {
  await shell.until(/\nptfsql>$/);
  await enter("CREATE FUNCTION Median AS './median.ts';");
  await enter("CREATE VIEW readings AS SELECT * FROM 'readings.csv' LIMIT 4;");
  await enter("SELECT * FROM Median(\n  input => TABLE readings PARTITION BY sensor_id,\n  numTrailing => 3);");
  await enter(`CREATE TABLE clicks (page INT, ts AS LOCALTIMESTAMP, WATERMARK FOR ts AS ts)
WITH ('connector' = 'datagen',
      'fields.page.min' = '1', 'fields.page.max' = '3');`);
  const screen = await enter(
    "SELECT page, COUNT(*) AS clicks, MAX(ts) AS latest FROM clicks GROUP BY page;",
    /\n(?:[3-9]|\d\d)\.\d s · .*\.\d{3}$/,
  );
  writeFileSync(inProject("docs/shell.svg"), svgOf(shell.emulator, screen.split("\n").length));
} finally {
  shell.kill();
}

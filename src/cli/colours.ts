import { Chalk, type ColorInfo, supportsColor, supportsColorStderr } from "chalk";

/** Chalk reads the terminal and FORCE_COLOR, but not NO_COLOR. */
const paintFor = (support: ColorInfo) => new Chalk({ level: support && !process.env.NO_COLOR ? support.level : 0 });

export const stdoutPaint = paintFor(supportsColor);
export const stderrPaint = paintFor(supportsColorStderr);

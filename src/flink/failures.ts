import { FunctionError, IoError, type PtfsqlError, QueryError, type Span } from "../core/errors.ts";

const FUNCTION_FAILURE = "ptfsql.FunctionFailure: ";

/** Our error for a Java exception, which is given as itself and then its causes, each as `class: message`. */
export function errorFor(causes: readonly string[], submitted: boolean, span: Span | undefined): PtfsqlError {
  const report = causes.findLast((cause) => cause.startsWith(FUNCTION_FAILURE));
  if (report !== undefined) return functionError(report.slice(FUNCTION_FAILURE.length));

  // The last cause says what went wrong, and the one before it often says where.
  const told = causes.map(headline).filter(Boolean);
  const [deepest = causes[0], before] = told.reverse();
  const context =
    told.length > 2 && !before.includes(deepest) && !/restart|suppressed|job (execution )?failed/i.test(before);
  const reason = context ? `${before.replace(/\.$/, "")}: ${deepest}` : deepest;
  if (submitted) return new IoError(`the job failed on Flink: ${reason}`, { span });
  const isPlanning = causes.some((cause) => /^org\.apache\.(flink\.(table|sql)|calcite)\./.test(cause));
  const isSubmission = causes.some((cause) =>
    /RestClientException|JobSubmission|JobInitialization|ConnectException/.test(cause),
  );
  if (isPlanning && !isSubmission) return new QueryError(`Flink refuses this statement: ${reason}`, { span });
  return new IoError(`cannot start the job on Flink: ${reason}`, { span });
}

/** Without class names and Java's frames, or positions in the rewritten SQL. A cluster's answer holds a whole stack trace. */
function headline(cause: string): string {
  const innermost = cause.split("\nCaused by: ").at(-1) ?? cause;
  const [message] = innermost.split(
    /\n\s+at |\n\s*(?:Supported options|Was expecting|Available factory|Table options are)/,
  );
  return message
    .replace(/^(?:\[?(?:[a-z]\w*\.)+[\w$]+(?:Exception|Error)(?:: |$))+/, "")
    .replace(/(?:From|At) line \d+, column \d+(?: to line \d+, column \d+)?: | at line \d+, column \d+/g, "")
    .replace(/(`?)default_catalog\1\.\1default_database\1\./g, "")
    .replace(/\b(\w+)_[0-9a-f]{10}\b/g, "$1")
    .replace(/\s+/g, " ")
    .trim()
    .slice(0, 600);
}

/** Reads what guest/report.ts wrote. */
function functionError(report: string): FunctionError {
  const [message, ...lines] = report.split("\n");
  const hint = lines.find((line) => line.startsWith("hint: "))?.slice("hint: ".length);
  const details = lines.filter((line) => line.startsWith("  "));
  const isFrame = (line: string): boolean => line.startsWith("  at ");
  const cause = Object.assign(new Error(message), { stack: [message, ...details.filter(isFrame)].join("\n") });
  return new FunctionError(message, {
    cause,
    hint,
    context: details.filter((line) => !isFrame(line)).map((line) => line.trim()),
  });
}

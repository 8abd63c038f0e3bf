/** Finds Java and Maven, and fetches Maven where there is none. */
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { IoError, messageOf, type Notify } from "../core/errors.ts";

export const run = promisify(execFile);
export const IS_WINDOWS = process.platform === "win32";

const OLDEST_JAVA = 17;
const INSTALL_JAVA = `install a JDK, version ${OLDEST_JAVA} or later: "apt install openjdk-17-jdk-headless", "brew install openjdk@17" or https://adoptium.net; then put it on the PATH, or set JAVA_HOME`;

const MAVEN = "apache-maven-3.9.16";
const MAVEN_URL = `https://archive.apache.org/dist/maven/maven-3/3.9.16/binaries/${MAVEN}-bin.tar.gz`;
const MAVEN_SHA512 =
  "831a8591fe20c8243b1dbe7d71e3244f31d1665b0804b2e825e38cbbe5ce0cafb8338851f90780735568773e0a6cd07bbec107cda0b896b008b861075358b6f6";

/** The command that starts Java. With `compiler`, it has to be a JDK. */
export async function findJava({ compiler = false } = {}): Promise<string> {
  const { JAVA_HOME } = process.env;
  const java = JAVA_HOME ? join(JAVA_HOME, "bin", "java") : "java";
  const { stdout } = await run(java, ["--list-modules"]).catch((cause: NodeJS.ErrnoException) => {
    const where = JAVA_HOME ? `in JAVA_HOME (${JAVA_HOME})` : "on the PATH";
    const problem = cause.code === "ENOENT" ? `there is none ${where}` : `the one ${where} is older, or does not start`;
    throw new IoError(`--engine flink needs Java ${OLDEST_JAVA} or later, and ${problem}`, {
      hint: INSTALL_JAVA,
      cause,
    });
  });
  const version = Number(/^java\.base@(\d+)/m.exec(stdout)?.[1]);
  if (version < OLDEST_JAVA) {
    throw new IoError(`--engine flink needs Java ${OLDEST_JAVA} or later, and this is Java ${version}`, {
      hint: INSTALL_JAVA,
    });
  }
  if (compiler && !stdout.includes("jdk.compiler")) {
    throw new IoError("the first use of --engine flink needs Java's compiler, and this Java has none", {
      hint: INSTALL_JAVA,
    });
  }
  return java;
}

/** The command that starts Maven: the user's own, or else a copy in `cache`. Either follows the user's settings.xml. */
export async function findMaven(cache: string, notify: Notify, signal: AbortSignal): Promise<string> {
  const name = IS_WINDOWS ? "mvn.cmd" : "mvn";
  const copy = join(cache, MAVEN, "bin");
  const found = [...(process.env.PATH ?? "").split(delimiter), copy].find(
    (folder) => folder && existsSync(join(folder, name)),
  );
  if (found !== undefined) return join(found, name);

  const url = process.env.PTFSQL_MAVEN_URL || MAVEN_URL;
  notify({ level: "notice", message: `fetching Maven from ${url}` });
  const draft = mkdtempSync(join(cache, "maven-"));
  try {
    const response = await fetch(url, { signal });
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    const archive = Buffer.from(await response.arrayBuffer());
    if (createHash("sha512").update(archive).digest("hex") !== MAVEN_SHA512) throw new Error("its checksum is wrong");
    writeFileSync(join(draft, "maven.tar.gz"), archive);
    await run("tar", ["-xzf", "maven.tar.gz"], { cwd: draft });
    if (!existsSync(copy)) renameSync(join(draft, MAVEN), join(cache, MAVEN));
    return join(copy, name);
  } catch (cause) {
    if (signal.aborted) throw cause;
    throw new IoError(`cannot fetch Maven: ${messageOf((cause as Error).cause ?? cause)}`, {
      hint: `install Maven, or set PTFSQL_MAVEN_URL to a copy of ${MAVEN}-bin.tar.gz`,
      cause,
    });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "ptfsql", "test-jars");

/** A folder with the jars of `group:artifact:version` coordinates and of what they need, fetched once by Maven. */
export function fetchJars(coordinates) {
  const folder = join(CACHE, createHash("sha256").update(coordinates.join()).digest("hex").slice(0, 16));
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(`${folder}-`);
  const dependencies = coordinates.map((coordinate) => {
    const [group, artifact, version] = coordinate.split(":");
    return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`;
  });
  writeFileSync(
    join(work, "pom.xml"),
    `<project><modelVersion>4.0.0</modelVersion><groupId>ptfsql</groupId><artifactId>jars</artifactId><version>1</version>
       <dependencies>${dependencies.join("")}</dependencies></project>`,
  );
  try {
    const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies";
    execFileSync("mvn", ["-B", "-q", goal, "-DoutputDirectory=jars"], {
      cwd: work,
      stdio: ["ignore", 2, 2],
      env: { ...process.env, MAVEN_OPTS: `${process.env.MAVEN_OPTS ?? ""} -XX:TieredStopAtLevel=1` },
    });
    renameSync(join(work, "jars"), folder);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return folder;
}

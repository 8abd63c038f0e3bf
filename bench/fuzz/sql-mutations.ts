/** Damages real statements at random, and checks that the parser answers each with a tree or a proper error. */
import assert from "node:assert";
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { QueryError, type Span } from "../../src/core/errors.ts";
import { isComplete, KEYWORDS, parseScript, textOf, tokenize, walk } from "../../src/parser/index.ts";

const DDL = `
  CREATE OR REPLACE TEMPORARY TABLE IF NOT EXISTS a.b (x ROW<y ARRAY<INT NOT NULL>> COMMENT 'c', m INT METADATA FROM 'k')
    DISTRIBUTED BY HASH (x) INTO 2 BUCKETS PARTITIONED BY (x) WITH ('k' = 'v') LIKE c (EXCLUDING ALL);
  ALTER TABLE t ADD (a INT FIRST, PRIMARY KEY (a) NOT ENFORCED); ALTER TABLE t DROP WATERMARK; ALTER VIEW v AS VALUES 1;
  DROP TEMPORARY SYSTEM FUNCTION IF EXISTS f; SHOW TABLES IN a.b NOT LIKE 'x'; DESCRIBE FUNCTION EXTENDED f; SET a.b=c;
  BEGIN STATEMENT SET; INSERT INTO t /*+ OPTIONS('k' = 'v') */ (a) VALUES (?); END; EXPLAIN ANALYZE TABLE t;`;

const PIECES = [
  ...KEYWORDS,
  ..."( ) ( ) [ ] { } , ; . * - ? => ' ` \" /* /*+ */ -- 1 1e 'a' x'f' U&'\\0' E'\\' `` \0 \ud800 é".split(" "),
];

/** Each statement of the conformance cases as its tokens. Some are cut in two or are wrong already, which is welcome. */
function corpus(): string[][] {
  const folder = fileURLToPath(new URL("../../test/conformance/", import.meta.url));
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".sql"));
  const scripts = files.sort().map((name) => readFileSync(folder + name, "utf8"));
  return [...scripts, ...Array(50).fill(DDL)].flatMap((script) =>
    script
      .split(/;\n/)
      .map((text: string) =>
        tokenize(text).flatMap(({ kind, start, end }) => (kind === "comment" ? [] : text.slice(start, end))),
      ),
  );
}

function damagedSql(): fc.Arbitrary<string> {
  const statements = corpus();
  const statement = fc.nat(statements.length - 1).map((index) => statements[index]);
  const borrowed = fc
    .tuple(statement, fc.nat(), fc.nat(8))
    .map(([tokens, at, count]) => tokens.slice(at % (tokens.length + 1)).slice(0, count));
  const inserted = fc.oneof(fc.array(fc.constantFrom(...PIECES), { maxLength: 2 }), borrowed);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), inserted), { maxLength: 3 });
  return fc
    .tuple(statement, edits)
    .map(([tokens, changes]) =>
      changes
        .reduce((edited, [at, count, pieces]) => edited.toSpliced(at % (edited.length + 1), count, ...pieces), tokens)
        .join(" "),
    );
}

function check(text: string): void {
  const checkSpan = (span: Span | undefined): void =>
    assert(span && span.start >= 0 && span.start <= span.end && span.end <= text.length);
  isComplete(text);
  try {
    for (const statement of parseScript({ text })) {
      walk(statement, (node) => checkSpan(node.span));
      assert.doesNotThrow(() => assert.equal([...parseScript({ text: textOf(statement) })].length, 1));
    }
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    assert.doesNotMatch(error.message, /undefined|\[object/);
    checkSpan(error.span);
  }
}

/** Throws at the first failure, shrunk. Gives the number of statements tried. */
export function fuzzParser(parameters: fc.Parameters<[string]>): number {
  let count = 0;
  const property = fc.property(damagedSql(), (text) => {
    count++;
    check(text);
  });
  fc.assert(property, parameters);
  return count;
}

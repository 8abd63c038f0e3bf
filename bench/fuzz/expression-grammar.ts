/** A grammar of well-typed expressions. `<kind>` stands for any form of that kind, and forms are separated by " ; ". */

const forms = (text: string): string[] => text.trim().split(/ ; |\s*\n\s*/);

/** Columns, literals and keywords. */
const LEAVES: Readonly<Record<string, string>> = {
  int: "ti ; si ; i ; i ; n ; b ; b ; 2 ; -3 ; 1000 ; 3000000000",
  small: "n ; n ; n ; 0 ; 1 ; 2 ; 3 ; -1 ; -2 ; 7",
  decimal: "m ; m ; w ; z ; 0.5 ; -12.345",
  real: "f ; d ; d ; 1.5e0",
  text: "s ; s ; s ; ns ; c ; v ; v ; u ; 'a' ; 'bc' ; ''",
  bool: "p",
  date: "dt ; dt ; DATE '2024-01-31'",
  time: "tm ; tm ; TIME '12:00:00'",
  stamp: "t0 ; ts ; ts ; t9 ; TIMESTAMP '2024-02-29 13:45:30.987'",
  instant: "lz",
  bytes: "y ; y ; x'61'",
  ints: "xs ; xs ; ARRAY[3, 4]",
  texts: "ss",
  map: "mp",
  places: "0 ; 1 ; 2 ; 5 ; -1 ; -3",
  intType: "TINYINT ; SMALLINT ; INT ; BIGINT",
  decimalType: "DECIMAL(5, 2) ; DECIMAL(38, 10) ; DECIMAL(18, 0) ; DECIMAL(12, 6)",
  realType: "FLOAT ; DOUBLE",
  textType: "STRING ; STRING ; VARCHAR(5) ; CHAR(8)",
  precision: "0 ; 2 ; 3 ; 6 ; 9",
  sum: "+ ; - ; *",
  compare: "= ; <> ; < ; <= ; > ; >= ; IS DISTINCT FROM ; IS NOT DISTINCT FROM",
  clockUnit: "HOUR ; MINUTE ; SECOND",
  dateUnit: "YEAR ; QUARTER ; MONTH ; WEEK ; DAY",
  dateField:
    "YEAR ; QUARTER ; MONTH ; WEEK ; DAY ; DOY ; DOW ; ISODOW ; ISOYEAR ; DECADE ; CENTURY ; MILLENNIUM ; EPOCH",
  clockField: "HOUR ; MINUTE ; SECOND ; MILLISECOND ; MICROSECOND ; NANOSECOND",
  days: "INTERVAL '1' DAY ; INTERVAL '-25' HOUR ; INTERVAL '1.5' SECOND ; INTERVAL '2 03:04' DAY TO MINUTE ; n * INTERVAL '90' MINUTE",
  months: "INTERVAL '1' MONTH ; INTERVAL '-1-2' YEAR TO MONTH ; INTERVAL '3' YEAR ; n * INTERVAL '5' MONTH",
  like: String.raw`'a%' ; '%b%c%' ; '_%_' ; '%\_%' ; '%\%%' ; '%o' ; '%' ; 'a_b%' ; '%.%' ; v ; '%' || v || '%'`,
  similar: "'[a-z]+' ; '(a|H)%' ; '%[0-9]{2}%' ; '_{3}' ; '[^a]*' ; '%.%' ; '[[:ALPHA:]]+' ; '(abc)*'",
  regex: String.raw`'\d+' ; '(?i)[a-c]+' ; '(\w)(\w)' ; '^\s|\s$' ; '\p{L}+' ; '\b\w' ; '(a|b)\1?c*+' ; '[^\p{Alpha}&&[^ ]]' ; '(' ; '' ; '.$' ; '(?<X>b)|\Q.\E' ; '(?iu)é' ; 'a*?' ; v`,
  writePattern: `'yyyy-MM-dd' ; 'yy/M/d h:m:s a' ; 'EEE, d MMM yyyy' ; 'EEEE MMMM' ; 'HH:mm:ss.SSS' ; 'S SSSSSS' ; 'YYYY-ww W F' ; 'D k K G' ; 'yyyyMMdd''T''HHmm' ; 'u'`,
  readPattern: `'yyyy-MM-dd' ; 'yyyy-MM-dd HH:mm:ss' ; 'yyyy-MM-dd HH:mm:ss.SSS' ; 'dd/MM/yyyy HH:mm' ; 'yyyy-M-d H:m:s' ; 'yyyy' ; 'HH:mm:ss' ; 'yyyy-MM-dd''T''HH:mm:ss' ; 'yyyy-MM-dd hh:mm:ss'`,
  zone: "'UTC' ; 'Asia/Kolkata' ; 'America/New_York' ; 'Europe/Berlin' ; 'GMT+09:00' ; '+02:00'",
  path: `'$' ; '$.a' ; 'lax $.a' ; 'strict $.b.c' ; '$.b.c[1]' ; 'lax $.b' ; '$[1].a' ; '$.a[*].n' ; 'lax $[*]' ; '$..c' ; '$.s' ; '$[0:2]' ; 'lax $.x.y' ; '$.b.c.length()' ; '$.a[?(@.n > 1)]' ; '$[-1]' ; '$.*'`,
  urlPart: "'HOST' ; 'PATH' ; 'QUERY' ; 'REF' ; 'PROTOCOL' ; 'FILE' ; 'AUTHORITY' ; 'USERINFO'",
  charset: "'UTF-8' ; 'US-ASCII' ; 'ISO-8859-1' ; 'UTF-16' ; 'UTF-16LE' ; 'UTF-16BE'",
};

/** Kinds that are a choice among other kinds. */
const UNIONS: Readonly<Record<string, string>> = {
  exact: "<int> ; <decimal>",
  number: "<int> ; <decimal> ; <real>",
  dated: "<date> ; <stamp> ; <instant>",
  scalar: "<number> ; <number> ; <text> ; <bool> ; <dated> ; <time>",
  any: "<int> ; <int> ; <decimal> ; <real> ; <text> ; <text> ; <text> ; <bool> ; <bool> ; <date> ; <time> ; <stamp> ; <instant> ; <bytes> ; <ints> ; <texts> ; <map> ; <json>",
};

const choices = (kind: string): string =>
  `CASE WHEN <bool> THEN <${kind}> ELSE <${kind}> END ; COALESCE(<${kind}>, <${kind}>) ; NULLIF(<${kind}>, <${kind}>)
  IF(<bool>, <${kind}>, <${kind}>) ; IFNULL(<${kind}>, <${kind}>)`;

const conditionals = (kind: string): string =>
  `${choices(kind)} ; GREATEST(<${kind}>, <${kind}>) ; LEAST(<${kind}>, <${kind}>)`;

const roundings = (kind: string): string =>
  `(- <${kind}>) ; ABS(<${kind}>) ; FLOOR(<${kind}>) ; CEIL(<${kind}>) ; ROUND(<${kind}>) ; ROUND(<${kind}>, <places>) ; TRUNCATE(COALESCE(<${kind}>, 0), <places>)`;

const comparisons = (kind: string): string =>
  `(<${kind}> <compare> <${kind}>) ; (<${kind}> BETWEEN <${kind}> AND <${kind}>) ; (<${kind}> IN (<${kind}>, <${kind}>))`;

/** Some forms go round a crash of Flink, such as TRUNCATE of NULL, which would only slow the comparison down. */
const CALLS: Readonly<Record<string, string>> = {
  int: `${conditionals("int")} ; ${roundings("int")}
    (<int> <sum> <int>) ; (<int> <sum> <int>) ; (<int> / NULLIF(<int>, 0)) ; MOD(<int>, NULLIF(<int>, 0)) ; (<int> / <int>)
    CAST(<number> AS <intType>) ; CAST(<number> AS <intType>) ; TRY_CAST(ns AS <intType>) ; CAST(<bool> AS <intType>)
    SIGN(<int> + 0) ; ROUND(<int>, n) ; CHAR_LENGTH(<text>) ; POSITION(<text> IN <text>) ; LOCATE(<text>, <text>, <small>) ; INSTR(<text>, <text>) ; ASCII(<text>)
    INSTR(<text>, <text>, <small>, 2) ; REGEXP_COUNT(<text>, <regex>) ; REGEXP_INSTR(<text>, <regex>)
    EXTRACT(<dateField> FROM <dated>) ; EXTRACT(<dateField> FROM <dated>) ; EXTRACT(<clockField> FROM <stamp>) ; EXTRACT(<clockField> FROM <instant>)
    EXTRACT(<clockUnit> FROM <time>) ; EXTRACT(<clockUnit> FROM <days>) ; EXTRACT(MONTH FROM <months>) ; DAYOFWEEK(<dated>) ; WEEK(<dated>)
    TIMESTAMPDIFF(<dateUnit>, <stamp>, <stamp>) ; TIMESTAMPDIFF(<clockUnit>, <stamp>, <stamp>) ; TIMESTAMPDIFF(<dateUnit>, <date>, <date>)
    TIMESTAMPDIFF(<dateUnit>, <date>, <stamp>) ; TIMESTAMPDIFF(<dateUnit>, <instant>, <instant>) ; UNIX_TIMESTAMP(ds) ; UNIX_TIMESTAMP(ds, <readPattern>)
    CARDINALITY(<ints>) ; CARDINALITY(<map>) ; <ints>[n] ; <map>[v] ; ARRAY_POSITION(<ints>, <small>) ; ARRAY_MIN(<ints>) ; ARRAY_MAX(<ints>)`,
  decimal: `${choices("decimal")} ; SIGN(<decimal>) ; GREATEST(COALESCE(<decimal>, 0), COALESCE(<exact>, 0)) ; ${roundings("decimal")} ; COALESCE(<decimal>, <int>)
    (<decimal> <sum> <exact>) ; (<exact> <sum> <decimal>) ; (<decimal> <sum> <exact>) ; (<decimal> / NULLIF(<exact>, 0)) ; (<int> / NULLIF(<decimal>, 0))
    MOD(<decimal>, NULLIF(<exact>, 0)) ; MOD(<int>, NULLIF(<decimal>, 0)) ; CAST(<number> AS <decimalType>) ; TRY_CAST(ns AS <decimalType>)`,
  real: `${conditionals("real")} ; ${roundings("real")} ; COALESCE(<real>, <exact>)
    (<real> <sum> <number>) ; (<number> <sum> <real>) ; (<real> / <number>) ; (<number> / <real>) ; CAST(<number> AS <realType>) ; TRY_CAST(ns AS <realType>)
    SIGN(<real>) ; ROUND(<real>, n) ; POWER(<number>, <small>) ; SQRT(<number>) ; EXP(<small>) ; LN(<number>) ; LOG10(<number>) ; LOG2(<number>) ; LOG(<number>, <number>)
    SIN(<number>) ; COS(<number>) ; TAN(<number>) ; COT(<number>) ; ASIN(<number>) ; ACOS(<number>) ; ATAN(<number>) ; ATAN2(<number>, <number>)
    SINH(<small>) ; COSH(<small>) ; TANH(<number>) ; DEGREES(<number>) ; RADIANS(<number>) ; RAND(n)`,
  text: `${conditionals("text")}
    CAST(<scalar> AS <textType>) ; CAST(<scalar> AS STRING) ; CAST(<ints> AS STRING) ; CAST(ROW(<scalar>, <scalar>) AS STRING) ; CAST(<bytes> AS STRING)
    CAST(<days> AS STRING) ; CAST(<months> AS STRING) ; (<text> || <text>) ; CONCAT(<text>, <text>) ; CONCAT_WS(<text>, <text>, <text>)
    UPPER(<text>) ; LOWER(<text>) ; INITCAP(<text>) ; REVERSE(<text>) ; SUBSTRING(<text>, <small>) ; SUBSTRING(<text> FROM <small> FOR <small>)
    LEFT(<text>, <small>) ; RIGHT(<text>, <small>) ; TRIM(<text>) ; TRIM(LEADING 'a' || <text> FROM <text>) ; LTRIM(<text>) ; RTRIM(<text>, <text>) ; BTRIM(<text>, <text>)
    LPAD(<text>, <small>, <text>) ; RPAD(<text>, <small>, <text>) ; REPEAT(<text>, <small>) ; REPLACE(<text>, <text>, <text>) ; TRANSLATE(<text>, <text>, <text>)
    OVERLAY(<text> PLACING <text> FROM <small>) ; OVERLAY(<text> PLACING <text> FROM <small> FOR <small>) ; SPLIT_INDEX(<text>, <text>, <small>) ; ELT(n, <text>, <text>)
    CHR(<int>) ; BIN(<int>) ; HEX(<int>) ; HEX(<text>) ; TO_BASE64(<text>) ; FROM_BASE64(TO_BASE64(<text>)) ; DECODE(<bytes>, <charset>) ; URL_ENCODE(<text>) ; URL_DECODE(<text>)
    PARSE_URL(u, <urlPart>) ; PARSE_URL(u, 'QUERY', 'q') ; MD5(<text>) ; SHA1(<text>) ; SHA2(<text>, 384) ; TYPEOF(<scalar>)
    REGEXP_EXTRACT(<text>, <regex>, <small>) ; REGEXP_EXTRACT(<text>, <regex>) ; REGEXP_REPLACE(<text>, <regex>, <text>) ; REGEXP_SUBSTR(<text>, <regex>)
    PRINTF('%5d|%-4x|%+,d', <int>, <int>, <int>) ; PRINTF('%.2f %10.3e %g', <real>, <real>, <real>) ; PRINTF('%s %.2S %b', <number>, <text>, <bool>) ; PRINTF('%08.1f', <number>)
    DATE_FORMAT(<stamp>, <writePattern>) ; DATE_FORMAT(<instant>, <writePattern>) ; DATE_FORMAT(ds, <writePattern>) ; FROM_UNIXTIME(i) ; FROM_UNIXTIME(i, <writePattern>)
    CONVERT_TZ(ds, <zone>, <zone>) ; ARRAY_JOIN(<texts>, <text>) ; ARRAY_JOIN(<texts>, <text>, <text>) ; ARRAY_MAX(<texts>) ; STR_TO_MAP(<text>)['k']`,
  json: `JSON_VALUE(js, <path>) ; JSON_VALUE(js, <path> DEFAULT 'none' ON EMPTY DEFAULT 'bad' ON ERROR) ; JSON_QUERY(js, <path>)
    JSON_QUERY(js, <path> WITH CONDITIONAL ARRAY WRAPPER EMPTY ARRAY ON EMPTY EMPTY OBJECT ON ERROR) ; JSON_QUERY(js, <path> RETURNING ARRAY<STRING>)
    JSON_EXISTS(js, <path>) ; JSON_EXISTS(js, <path> UNKNOWN ON ERROR) ; (js IS JSON) ; (js IS NOT JSON SCALAR) ; (<text> IS JSON) ; JSON_QUOTE(<text>) ; JSON_UNQUOTE(js)
    JSON_STRING(<number>) ; JSON_STRING(<dated>) ; JSON_STRING(mp) ; JSON_STRING(<bytes>) ; JSON_OBJECT('b' VALUE <number>, 'a' VALUE <text>) ; JSON_ARRAY(<text>, <bool>, <stamp>, <ints>)
    JSON_OBJECT('k' VALUE JSON_ARRAY(<number> NULL ON NULL) ABSENT ON NULL)`,
  bool: `${["number", "number", "exact", "text", "stamp", "date"].map(comparisons).join(" ; ")}
    (<time> <compare> <time>) ; (<instant> <compare> <stamp>) ; (<bytes> <compare> <bytes>) ; (<bool> <compare> <bool>) ; (<ints> = <ints>) ; (<map> = <map>)
    (<number> NOT IN (1, 2.5, 7)) ; (<text> IN ('ab', 'o', 'Hello world')) ; (<number> BETWEEN SYMMETRIC <number> AND <number>) ; (<date> <compare> '2024-02-29')
    (<bool> AND <bool>) ; (<bool> OR <bool>) ; (NOT <bool>) ; (<bool> IS NOT TRUE) ; (<bool> IS FALSE) ; (<scalar> IS NULL) ; CAST(<number> AS BOOLEAN) ; TRY_CAST(ns AS BOOLEAN)
    (<text> LIKE <like>) ; (<text> LIKE '%!%%' ESCAPE '!') ; (<text> SIMILAR TO <similar>) ; REGEXP(<text>, <regex>) ; STARTSWITH(<text>, <text>) ; ENDSWITH(<bytes>, <bytes>)
    IS_ALPHA(<text>) ; IS_DIGIT(<text>) ; IS_DECIMAL(<text>) ; ARRAY_CONTAINS(<ints>, <small>) ; ((<stamp>, <days>) OVERLAPS (<stamp>, <stamp>))`,
  date: `${conditionals("date")} ; CAST(<dated> AS DATE) ; TRY_CAST(ds AS DATE) ; TO_DATE(ds) ; TO_DATE(ds, <readPattern>) ; (<date> + <days>) ; (<date> - <months>)
    FLOOR(<date> TO <dateUnit>) ; CEIL(<date> TO <dateUnit>) ; TIMESTAMPADD(<dateUnit>, <small>, <date>)`,
  time: `CAST(<stamp> AS TIME) ; CAST(<instant> AS TIME) ; TRY_CAST(ds AS TIME) ; (<time> + <days>) ; (<time> - <days>) ; COALESCE(<time>, <time>)
    FLOOR(<time> TO <clockUnit>) ; CEIL(<time> TO <clockUnit>) ; TIMESTAMPADD(<clockUnit>, <small>, <time>)`,
  stamp: `${conditionals("stamp")} ; CAST(<dated> AS TIMESTAMP(<precision>)) ; CAST(<time> AS TIMESTAMP(3)) ; TRY_CAST(ds AS TIMESTAMP(<precision>))
    TO_TIMESTAMP(ds) ; TO_TIMESTAMP(ds, <readPattern>) ; (<stamp> + <days>) ; (<stamp> - <months>) ; TIMESTAMPADD(<clockUnit>, <small>, <dated>) ; TIMESTAMPADD(<dateUnit>, <small>, <stamp>)
    FLOOR(<stamp> TO <dateUnit>) ; CEIL(<stamp> TO <dateUnit>) ; FLOOR(<stamp> TO <clockUnit>) ; CEIL(<stamp> TO <clockUnit>)`,
  instant: `CAST(<dated> AS TIMESTAMP_LTZ(<precision>)) ; TRY_CAST(ds AS TIMESTAMP_LTZ(3)) ; TO_TIMESTAMP_LTZ(<number>, 0) ; TO_TIMESTAMP_LTZ(<number>, 3)
    TO_TIMESTAMP_LTZ(CAST(<stamp> AS STRING)) ; TO_TIMESTAMP_LTZ(CAST(t0 AS STRING), 'yyyy-MM-dd HH:mm:ss', <zone>) ; (<instant> - <days>) ; (<instant> + <months>) ; COALESCE(<instant>, <stamp>)
    FLOOR(<instant> TO <dateUnit>) ; CEIL(<instant> TO <dateUnit>) ; FLOOR(<instant> TO <clockUnit>) ; CEIL(<instant> TO <clockUnit>)`,
  bytes:
    "CAST(<text> AS BYTES) ; CAST(<bytes> AS BINARY(2)) ; CAST(<text> AS VARBINARY(3)) ; ENCODE(<text>, <charset>) ; UNHEX(<text>) ; COALESCE(<bytes>, <bytes>)",
  ints: `ARRAY[<small>, <small>] ; ARRAY_APPEND(<ints>, <small>) ; ARRAY_PREPEND(<ints>, <small>) ; ARRAY_REMOVE(<ints>, <small>) ; ARRAY_CONCAT(<ints>, <ints>) ; ARRAY_DISTINCT(<ints>)
    ARRAY_UNION(<ints>, <ints>) ; ARRAY_INTERSECT(<ints>, <ints>) ; ARRAY_EXCEPT(<ints>, <ints>) ; ARRAY_REVERSE(<ints>) ; ARRAY_SORT(<ints>) ; ARRAY_SORT(<ints>, <bool>, <bool>)
    ARRAY_SLICE(<ints>, <small>) ; ARRAY_SLICE(<ints>, <small>, <small>) ; MAP_VALUES(<map>)`,
  texts: `ARRAY[<text>, <text>] ; SPLIT(<text>, <text>) ; REGEXP_EXTRACT_ALL(<text>, <regex>, <small>) ; CAST(ARRAY[<number>, <number>] AS ARRAY<STRING>)
    ARRAY_SORT(<texts>, <bool>) ; ARRAY_DISTINCT(<texts>) ; ARRAY_APPEND(<texts>, <text>) ; MAP_KEYS(<map>)`,
  map: "MAP[s, <small>] ; MAP_FROM_ARRAYS(ARRAY[s], ARRAY[<small>]) ; CAST(MAP['a', i] AS MAP<STRING, INT>)",
};

/** Distinct expressions of one or two calls, or sometimes three, which all read a column. */
export function randomExpressions(seed: number, count: number): string[] {
  let state = seed;
  const below = (bound: number): number => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  const expand = (kind: string, depth: number): string => {
    const isCall = kind in CALLS && (depth === 0 || (depth < 3 && below(3 + depth) === 0));
    const options = forms(UNIONS[kind] ?? (isCall ? CALLS[kind] : LEAVES[kind]));
    return options[below(options.length)].replace(/<([a-z]\w+)>/g, (_, inner) => expand(inner, depth + Number(isCall)));
  };
  const expressions = new Set<string>();
  while (expressions.size < count) {
    const expression = expand("any", 0);
    if (/\b[a-z]\w?\b(?!')/.test(expression.replace(/'[^']*'/g, "'"))) expressions.add(expression);
  }
  return [...expressions];
}

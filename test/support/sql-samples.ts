import { googleDialect } from '../../src/sql/analysis/google-dialect.js';
import { analyseQuery, startOfStatement } from '../../src/sql/analysis/query.js';
import { constant } from '../../src/sql/analysis/tree.js';
import { parseFlinkScript } from '../../src/sql/syntax/flink-script.js';
import { parseGoogleScript } from '../../src/sql/syntax/google-script.js';
import { flinkDialect } from '../../src/table/flink/dialect.js';

const KINDS = {
  n: 'INT64',
  f: 'FLOAT64',
  d: 'NUMERIC',
  big: 'BIGNUMERIC',
  s: 'STRING',
  b: 'BOOL',
  t: 'TIMESTAMP',
  dt: 'DATETIME',
  dy: 'DATE',
  tm: 'TIME',
  j: 'JSON',
};
export const TABLE = {
  columns: [
    ...Object.entries(KINDS).map(([name, kind]) => ({ name, type: { kind } })),
    { name: 'a', type: { kind: 'ARRAY', element: { kind: 'STRING' } } },
    { name: 'r', type: { kind: 'STRUCT', fields: [{ name: 'x', type: { kind: 'INT64' } }] } },
  ],
};
export const ROWS = [
  [3n, -1.5, 2_500_000_000n, -(10n ** 37n), 'a,b', true, 1709600523123456n, -1n, 19_787, 1n, '{"a":1}', ['x'], [1n]],
  TABLE.columns.map(() => null),
];
export const catalog = { table: () => TABLE, parameter: () => constant({ kind: 'INT64' }, 1n) };
const DIALECTS = { google: googleDialect, flink: flinkDialect('Europe/Oslo') };

export function resolve(text, dialect) {
  const statements =
    dialect === 'google' ? parseGoogleScript(text) : parseFlinkScript(text).statements.map(({ query }) => query?.node);
  return statements
    .filter((node) => node?.kind === 'query')
    .map((query) => analyseQuery(query, startOfStatement(DIALECTS[dialect], catalog)));
}

export const SAMPLES = {
  google: [
    'WITH w AS (SELECT * EXCEPT (j) FROM p-1.d.t x, UNNEST(a) y WITH OFFSET) SELECT AS STRUCT n, SUM(f) OVER (PARTITION BY s ORDER BY t ROWS 1 PRECEDING), [1, @p][SAFE_OFFSET(0)] FROM w',
    "SELECT CASE n WHEN 1 THEN r'\\d' ELSE '''x''' END c, ARRAY_AGG(DISTINCT s ORDER BY s LIMIT 2) FROM t LEFT JOIN u USING (n, s) WHERE t.t > TIMESTAMP '2024-03-05' - INTERVAL 1 DAY GROUP BY 1 HAVING c IS NOT NULL ORDER BY 1 DESC NULLS LAST LIMIT 1",
    'MERGE t USING (SELECT 1 UNION ALL SELECT 2) s ON FALSE WHEN NOT MATCHED BY SOURCE AND n IN (1, 2) THEN UPDATE SET r.x = DEFAULT WHEN NOT MATCHED THEN INSERT (n) VALUES (0x1F)',
    "CREATE OR REPLACE TABLE `d.t` (a ARRAY<STRUCT<b NUMERIC(9, 2) NOT NULL>> OPTIONS (description = 'x'), PRIMARY KEY (a) NOT ENFORCED) PARTITION BY DATE(t); DECLARE x DEFAULT 1",
  ],
  flink: [
    "CREATE TABLE t (a ROW<b MAP<STRING, INT> 'c'> NOT NULL, c AS a.b, d TIMESTAMP(3) WITH LOCAL TIME ZONE METADATA FROM 'x', WATERMARK FOR d AS d) WITH ('k' = 'v'); SET a.b=1; DESC t",
    "INSERT INTO t /*+ OPTIONS('a' = 'b') */ (n) SELECT CAST(f AS DECIMAL(5, 2)) % 2, TRIM(BOTH 'x' FROM s), FLOOR(t TO DAY) + INTERVAL '1' MONTH, ROW(n, a[1]) FROM t WHERE s NOT LIKE U&'\\0041%' ESCAPE '!' AND n BETWEEN ? AND 2",
    "SELECT v.x, COUNT(*) FILTER (WHERE b) FROM (VALUES (1, NULL), (2.5, x'00')) AS v (x, y) JOIN t ON n IN (SELECT n FROM t) GROUP BY x EXCEPT SELECT 1, 2 ORDER BY 1 OFFSET 1 ROW FETCH FIRST 2 ROWS ONLY",
  ],
};

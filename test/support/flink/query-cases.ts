// Whole queries, which Flink runs in batch mode. The order of the rows counts only after ORDER BY.

const over = (functions, window) =>
  functions
    .split(' ')
    .map((call) => `${call} OVER (${window})`)
    .join(', ');

export const QUERY_CASES = {
  sales: {
    columns: 'id INT, g STRING, n INT, d DECIMAL(10, 2), f DOUBLE, s STRING, tags ARRAY<STRING>',
    rows: [
      [1, 'a', 1, '1.10', 0.5, 'x', ['p', 'q']],
      [2, 'a', 2, '2.25', 1.5, 'y', ['p']],
      [3, 'a', 2, '0.01', 2.5, null, []],
      [4, 'b', -7, '-1', -1, 'x', []],
      [5, 'b', null, null, null, 'x', []],
      [6, null, null, null, null, null, []],
      [7, 'b', 4, '3', 3, '', ['r']],
    ],
    texts: [
      'SELECT g, COUNT(*), COUNT(n), COUNT(DISTINCT n), SUM(n), SUM(DISTINCT n), SUM(d), SUM(f), AVG(n), AVG(f), MIN(n), MAX(d), MIN(s), MAX(s) FROM t GROUP BY g',
      'SELECT COUNT(*), SUM(n), AVG(n), MIN(s), LISTAGG(s) FROM t WHERE id < 0',
      'SELECT g, COUNT(*) FILTER (WHERE n > 1), SUM(d) FILTER (WHERE n > 1) FROM t GROUP BY g HAVING COUNT(*) > 1',
      'SELECT g, AVG(d) FROM t GROUP BY g',
      'SELECT g, CAST(SUM(d) AS STRING), CAST(MAX(d) AS STRING) FROM t GROUP BY g',
      'SELECT g, STDDEV_POP(f), STDDEV_SAMP(f), VAR_POP(f), VAR_SAMP(f) FROM t WHERE id <> 3 GROUP BY g',
      'SELECT g, STDDEV_POP(n), STDDEV_SAMP(n), VAR_POP(n), VAR_SAMP(n) FROM t GROUP BY g',
      "SELECT LISTAGG(s), LISTAGG(s, '; '), LISTAGG(DISTINCT s) FROM t WHERE id BETWEEN 3 AND 6",
      'SELECT ARRAY_AGG(s) FROM t WHERE id IN (4, 5)',
      'SELECT CARDINALITY(ARRAY_AGG(s)) FROM t',
      'SELECT MIN(x), MAX(x) FROM (SELECT f / f * IF(id = 1, 0e0, 1e0) / IF(id = 1, 0e0, 1e0) AS x FROM t) AS u',
      'SELECT COUNT(DISTINCT g, n) FROM t',
      'SELECT g, COUNT(*) FROM t GROUP BY ROLLUP (g)',
      'SELECT COUNT(*) FROM t GROUP BY ()',
      `SELECT id, ${over('ROW_NUMBER() LAG(n) LEAD(n,2) SUM(n) COUNT(*) AVG(n) NTILE(2)', 'PARTITION BY g ORDER BY id')} FROM t`,
      `SELECT id, ${over('RANK() DENSE_RANK() PERCENT_RANK() SUM(id)', 'ORDER BY n')} FROM t`,
      'SELECT id, CUME_DIST() OVER (ORDER BY id) FROM t',
      'SELECT id, LAG(n, 1, 0) OVER (PARTITION BY g ORDER BY id) FROM t',
      'SELECT id, CUME_DIST() OVER (ORDER BY n) FROM t',
      `SELECT n, ${over('ROW_NUMBER() CUME_DIST()', 'ORDER BY n')} FROM t`,
      `SELECT n, ${over('RANK() PERCENT_RANK() CUME_DIST()', 'ORDER BY n')} FROM t`,
      'SELECT id, CUME_DIST() OVER (PARTITION BY g ORDER BY n DESC), RANK() OVER (PARTITION BY g ORDER BY n DESC) FROM t',
      `SELECT id, ${over('SUM(n) MAX(s)', 'ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING')}, SUM(n) OVER (ORDER BY id RANGE 2 PRECEDING), SUM(d) OVER (PARTITION BY g) FROM t`,
      'SELECT id, SUM(n) OVER w FROM t WINDOW w AS (ORDER BY id)',
      'SELECT id FROM t QUALIFY ROW_NUMBER() OVER (PARTITION BY g ORDER BY id DESC) = 1',
      'SELECT id FROM t ORDER BY n, id',
      'SELECT id FROM t ORDER BY n DESC, s NULLS LAST, id LIMIT 5 OFFSET 1',
      'SELECT DISTINCT g, n FROM t',
      '(SELECT s FROM t UNION SELECT g FROM t) EXCEPT (SELECT s FROM t INTERSECT SELECT s FROM t WHERE id > 5)',
      'SELECT n FROM t UNION ALL SELECT d FROM t',
      'SELECT n FROM t EXCEPT ALL SELECT id FROM t',
      'SELECT x.id, y.id FROM t AS x FULL JOIN t AS y ON x.n = y.id',
      'SELECT id FROM t WHERE id NOT IN (SELECT n FROM t) OR id = (SELECT MAX(n) FROM t)',
      'SELECT id FROM t AS x WHERE EXISTS (SELECT 1 FROM t WHERE n = x.id)',
      'TABLE t',
      'SELECT id FROM t UNION SELECT n FROM t INTERSECT SELECT n FROM t',
      'SELECT id FROM t UNION ALL SELECT n FROM t UNION SELECT n FROM t',
      'SELECT id FROM t LIMIT ALL',
      'SELECT id FROM t ORDER BY tags, id',
      'SELECT g, n FROM t GROUP BY (g, n)',
      'SELECT g FROM t GROUP BY g, ROLLUP (n)',
      'SELECT g FROM t GROUP BY DISTINCT g',
      'SELECT id FROM t WHERE (id, g) IN (SELECT n, g FROM t)',
      'SELECT 1 FROM t HAVING TRUE',
      'SELECT MAX(tags) FROM t',
      'SELECT SUM(s) FROM t WHERE id < 0',
      'SELECT LISTAGG(n) FROM t',
      'SELECT SUM(n) OVER (ORDER BY id ROWS 1 PRECEDING EXCLUDE NO OTHERS) FROM t',
      'SELECT * FROM UNNEST(ARRAY[1], ARRAY[2])',
      'SELECT id, tag FROM t CROSS JOIN UNNEST(tags) AS u (tag)',
      "SELECT TRY_CAST(s AS DECIMAL(6, 2)), CASE WHEN s = '1' THEN CAST(s AS DECIMAL(6, 2)) END FROM t",
    ],
  },
};

export const STATEMENT_CASES = { functions: { columns: 'id INT', texts: ['SHOW FUNCTIONS'] } };

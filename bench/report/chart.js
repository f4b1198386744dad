import { SHAPES } from '../shapes.js';
import { figure, LABELS, median, resultNamed } from './figures.js';

const COLOURS = {
  bqstream: '#0b6e99',
  'node-client': '#8a8f98',
  'flink-connector': '#d9822b',
  'java-client': '#e8c39e',
};
const [WIDTH, PANEL, LABEL, BAR, ROW, GAP, TOP] = [820, 400, 60, 270, 19, 16, 92];

const text = (x, y, content, more = '') => `<text x="${x}" y="${y}" ${more}>${content}</text>`;
const box = (x, y, width, colour) =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${ROW - 4}" fill="${colour}"/>`;

function group(results, work, shape, x, y) {
  const bars = Object.keys(COLOURS).flatMap((contender) => {
    const result = resultNamed(results, `${contender} ${work} ${shape}`);
    return result ? [{ contender, speed: median(result.rounds.map((round) => round.rowsPerSecond)) / 1000 }] : [];
  });
  const fastest = Math.max(...bars.map(({ speed }) => speed));
  const drawn = bars.flatMap(({ contender, speed }, index) => {
    const width = (BAR * speed) / fastest;
    return [
      box(x + LABEL, y + index * ROW, width, COLOURS[contender]),
      text((x + LABEL + width + 6).toFixed(1), y + index * ROW + 12, figure(speed)),
    ];
  });
  return [text(x, y + 12, shape), ...drawn];
}

/** A bar chart of rows per second with no delay, as SVG. */
export function chartOf(results) {
  const groupHeight = Object.keys(COLOURS).length * ROW + GAP;
  const height = TOP + SHAPES.length * groupHeight;
  const legend = Object.entries(COLOURS).flatMap(([contender, colour], index) => [
    box(20 + index * 195, 36, ROW - 4, colour),
    text(42 + index * 195, 48, LABELS[contender]),
  ]);
  const panels = Object.entries({ write: 'Write', read: 'Read' }).flatMap(([work, title], side) => [
    text(20 + side * PANEL, TOP - 12, title, 'font-weight="bold"'),
    ...SHAPES.flatMap((shape, index) => group(results, work, shape, 20 + side * PANEL, TOP + index * groupHeight)),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(
      20,
      24,
      'Thousand rows per second on loopback (each group has its own scale)',
      'font-weight="bold" font-size="15"',
    ),
    ...legend,
    ...panels,
    '</svg>\n',
  ].join('\n');
}

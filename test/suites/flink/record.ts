// Asks Flink for the cases that are new or changed, or with --all for every one, and notes where we answer otherwise.
import { CASES, DIFFERENCES, GROUPS, RECORDING } from '../../support/flink/answers.js';
import { agrees, ourAnswers, REFUSED } from '../../support/flink/our-answers.js';
import { startFlink } from '../../support/flink/oracle.js';

const recording = process.argv.includes('--all') ? new Map() : RECORDING.read();
const isStale = ({ id, digest }) => recording.get(id)?.[0] !== digest;

if (CASES.some(isStale)) {
  const flink = startFlink('inherit');
  try {
    for (const group of GROUPS) {
      const cases = group.cases.filter(isStale);
      const answers = cases.length === 0 ? [] : await flink.ask(group, cases);
      cases.forEach(({ id, digest }, index) => recording.set(id, [digest, answers[index]]));
    }
  } finally {
    await flink.stop();
  }
}
RECORDING.write(recording);

const [known, differences] = [DIFFERENCES.read(), new Map()];
for (const group of GROUPS) {
  for (const [index, answer] of (await ourAnswers(group)).entries()) {
    const { id } = group.cases[index];
    if (agrees(answer, recording.get(id)[1])) continue;
    // An answer that has changed must be explained anew.
    const [reasons, before] = known.get(id) ?? [];
    differences.set(id, [JSON.stringify(before) === JSON.stringify(answer) ? reasons : [], answer]);
  }
}
DIFFERENCES.write(differences);

const differing = [...differences].filter(([, [, answer]]) => answer !== REFUSED);
for (const [id, [reasons]] of differing)
  if (reasons.length === 0) console.log(`Mend it, or give it a topic of docs/sql.md in differences.jsonl: ${id}`);
console.log(
  `${CASES.length} cases checked, ${differences.size - differing.length} refused, ${differing.length} differing`,
);

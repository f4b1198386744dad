import { foldName, isIdentifier } from '../../schema/column-name.js';
import type { Column } from '../../schema/table-schema.js';

const isUsable = (name: string): boolean => isIdentifier(name) && name !== '__proto__';

/** An Avro name for each column, as near to its own as Avro allows: `Order ID` becomes `Order_ID`. */
export function nearNames(names: readonly string[]): string[] {
  const taken = new Set(names.filter(isUsable).map(foldName));
  return names.map((name, index) => {
    if (isUsable(name)) return name;
    const words = name
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .match(/[a-z\d]+/gi);
    const stem = words?.join('_').replace(/^\d/, '_$&') ?? `col_${index}`;
    let unique = stem;
    for (let count = 2; taken.has(foldName(unique)); count++) unique = `${stem}_${count}`;
    taken.add(foldName(unique));
    return unique;
  });
}

/** The paths of the columns, at any depth, that {@link nearNames} changes, each with its new name. */
export function renamedColumns(columns: readonly Column[], prefix = ''): (readonly [path: string, name: string])[] {
  const names = nearNames(columns.map(({ name }) => name));
  return columns.flatMap(({ name, fields }, index) => {
    const near = names[index] ?? name;
    return [...(near === name ? [] : [[prefix + name, near] as const]), ...renamedColumns(fields, `${prefix}${name}.`)];
  });
}

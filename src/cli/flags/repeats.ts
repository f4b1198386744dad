import type { Command } from 'commander';

/** False if the later value holds all of the earlier, as that of a flag which collects its values does. */
function replaces(later: unknown, earlier: unknown): boolean {
  if (typeof earlier !== 'object' || earlier === null) return later !== earlier;
  return Object.entries(earlier).some(([key, value]) => replaces((later as Record<string, unknown>)[key], value));
}

/**
 * Warns, as the command line is parsed, of each flag that loses a value by being repeated. The last value wins,
 * which lets a caller override an alias. None is quoted, since it may be a secret.
 */
export function watchRepeats(program: Command, warn: (message: string) => void): void {
  for (const command of [program, ...program.commands]) {
    // A flag and its `--no-` form set one value.
    const values = new Map<string, unknown>();
    for (const option of command.options) {
      command.on(`option:${option.name()}`, () => {
        const value: unknown = command.getOptionValue(option.attributeName());
        const earlier = values.get(option.attributeName());
        if (earlier !== undefined && replaces(value, earlier)) {
          const how = typeof value === 'object' ? 'for one name' : 'with different values';
          warn(`${option.long} is given more than once ${how}, and only the last one counts.`);
        }
        values.set(option.attributeName(), value);
      });
    }
  }
}

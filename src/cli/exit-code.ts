export const EXIT = {
  done: 0,
  failed: 1,
  badUsage: 2,
  /** Only with `--fail-if-stopped`. */
  stopped: 3,
  /** The shell's code for death by Ctrl-C. */
  interrupted: 130,
} as const;

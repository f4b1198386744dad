import { isError } from '../../core/built-ins.js';
import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';

const PASSING = new Set(['EIO', 'EAGAIN', 'EBUSY', 'EMFILE', 'ENFILE', 'ENOSPC', 'EDQUOT', 'ESTALE', 'ETIMEDOUT']);

/** Gives a failure of the file system a code and the file's name. Any other error is returned as it is. */
export function fileError(error: unknown, action: 'read' | 'write', name: string): unknown {
  const code = systemCodeOf(error);
  if (code === undefined || !(isError(error) && 'syscall' in error)) return error;
  if (action === 'read' && (code === 'ENOENT' || code === 'ENOTDIR')) {
    return new BqStreamError('FILE_NOT_FOUND', `${name} does not exist. Check the path.`, { cause: error });
  }
  return new BqStreamError('FILE_IO', `Cannot ${action} ${name}: ${messageOf(error)}.`, {
    cause: error,
    retryable: PASSING.has(code),
  });
}

/** Runs file operations, with {@link fileError} for their failures. */
export async function onFile<T>(action: 'read' | 'write', name: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw fileError(error, action, name);
  }
}

/** Undefined in place of the failure that says that a file does not exist. */
export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

// A fresh buffer for each request makes V8 collect its whole heap often, so those of full requests are used again.

/** Large enough that a request's own cost is small, and small enough that many are in flight. */
export const REQUEST_BYTES = 512 * 1024;
/** A full request also holds its envelope and the row that filled it. */
const BUFFER_BYTES = REQUEST_BYTES + 32 * 1024;

/** Held weakly, so that a process that has stopped writing gets the memory back. */
let kept = new WeakRef<ArrayBufferLike[]>([]);

function spareBuffers(): ArrayBufferLike[] {
  let spare = kept.deref();
  if (spare === undefined) kept = new WeakRef((spare = []));
  return spare;
}

export function requestBuffer(size: number): Buffer {
  if (size < REQUEST_BYTES || size > BUFFER_BYTES) return Buffer.allocUnsafe(size);
  return Buffer.from(spareBuffers().pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES).buffer, 0, size);
}

/** Nothing may read the buffer afterwards. */
export function recycle(buffer: Buffer | undefined): void {
  if (buffer?.buffer.byteLength === BUFFER_BYTES) spareBuffers().push(buffer.buffer);
}

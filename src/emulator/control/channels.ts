// Lets a test watch every emulator of its process, also one that it did not start. With no subscriber, this costs nothing.
import { channel } from 'node:diagnostics_channel';

/** Each `EmulatorCall`, as it arrives. */
export const arrivals = channel('bqstream:emulator:call');

const verdicts = channel('bqstream:emulator:sql');

/** Publishes what a statement or a restriction was, with the error if it was refused. */
export async function observed<Result>(subject: object, work: Promise<Result>): Promise<Result> {
  try {
    const result = await work;
    verdicts.publish(subject);
    return result;
  } catch (error) {
    verdicts.publish({ ...subject, error });
    throw error;
  }
}

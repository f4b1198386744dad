/** The server's side of one streaming call. */
export interface Replies {
  readonly metadata: Readonly<Record<string, string>>;
  /** False once the call has ended, from either side. */
  readonly isOpen: boolean;
  /** Resolves when there is room for more, or the call has ended. */
  send(message: Buffer): Promise<void>;
  /** With an error, ends the call with its status. */
  end(error?: unknown): void;
}

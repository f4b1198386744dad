export type HeaderValues = Readonly<Record<string, string>>;

/** The headers for one call, and the way to report how the service took them. */
export interface Grant {
  readonly headers: HeaderValues;
  accepted(): void;
  /** Throws the token away. True if the call is worth repeating with a new one. */
  refused(): boolean;
}

/** Who calls. */
export interface Credentials {
  grant(signal: AbortSignal): Promise<Grant>;
  projectId(signal: AbortSignal): Promise<string | undefined>;
  describe(signal: AbortSignal): Promise<string>;
}

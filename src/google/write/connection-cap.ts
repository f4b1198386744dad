import type { Resource } from '../../core/context.js';

/** One process's share of the connections that a project may hold: 20,000 in a multi-region, and 5,000 elsewhere. */
export function mostConnections(location: string): number {
  return /^(us|eu)$/i.test(location) ? 512 : 128;
}

export interface CapUser {
  /** Ends its call and releases its place, unless it waits for an answer. */
  closeIfIdle(): void;
}

/** Bounds the open calls of many connections. One that is idle gives way, and its stream goes on in a later call. */
export class ConnectionCap {
  private readonly holders = new Set<CapUser>();
  private readonly waiting = new Map<CapUser, () => void>();

  constructor(private readonly most: number) {}

  get isWanted(): boolean {
    return this.waiting.size > 0;
  }

  /** Calls `onTurn` as soon as there is a place, which may be at once. */
  take(user: CapUser, onTurn: () => void): void {
    this.waiting.set(user, onTurn);
    this.admit();
    for (const holder of this.holders) {
      if (!this.waiting.has(user)) return;
      if (holder !== user) holder.closeIfIdle();
    }
  }

  release(user: CapUser): void {
    this.waiting.delete(user);
    this.holders.delete(user);
    this.admit();
  }

  private admit(): void {
    for (const [user, onTurn] of this.waiting) {
      if (this.holders.size >= this.most) return;
      this.waiting.delete(user);
      this.holders.add(user);
      onTurn();
    }
  }
}

/** An attempt's cap for each project and location. */
export const connectionCaps: Resource<(projectId: string, location: string) => ConnectionCap> = {
  open() {
    const caps = new Map<string, ConnectionCap>();
    return (projectId, location) => {
      const place = `${projectId}/${location.toLowerCase()}`;
      const cap = caps.get(place) ?? new ConnectionCap(mostConnections(location));
      caps.set(place, cap);
      return cap;
    };
  },
};

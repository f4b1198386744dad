import { defer, type Observable, tap } from 'rxjs';

/** Sees whether an operator takes all that comes to it, once. */
export class BatchWatch {
  private subscriptions = 0;
  private completions = 0;

  around<T>(upstream: Observable<T>): Observable<T> {
    return defer(() => {
      this.subscriptions++;
      return upstream.pipe(tap({ complete: () => this.completions++ }));
    });
  }

  /** Completes "An operator …", if it did not. */
  get fault(): string | undefined {
    if (this.subscriptions > 1) return 'subscribed to a batch again, as retry and repeat do, which can repeat its rows';
    if (this.completions > 0) return undefined;
    return 'left a batch before its end, as take and catchError do, which drops the rest of its rows';
  }
}

/** The side of a context that a service needs in order to publish. */
export interface ApplicationEventPublisher {
  /** Calls the matching listeners in order, and hands the async ones to the executor. */
  publishEvent(event: unknown): void;
  /** Awaits every matching listener in order, async ones too, and rejects with their failures. */
  publishEventAsync(event: unknown): Promise<void>;
}

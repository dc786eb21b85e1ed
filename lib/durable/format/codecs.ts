import type { Class } from '../../application/extension.js';
import { PayloadApplicationEvent, type ApplicationEvent } from '../../application/index.js';
import { chainFrom, className } from '../../base/index.js';

/** How the events or payloads of one class are stored. */
export interface Codec {
  readonly prototype: object;
  /** Whether the class is a payload's class, so that the payload is stored rather than the event that wraps it. */
  readonly unwraps: boolean;
  readonly type: string;
  encode(event: unknown): unknown;
  decode(data: unknown): unknown;
  deliverAt(event: unknown): unknown;
}

/** The classes that this process has externalized. */
export class Codecs {
  private readonly byPrototype = new Map<object, Codec>();
  private readonly byType = new Map<string, Codec>();
  private readonly types = new Map<Codec, readonly string[]>();

  /** Refuses a second use of the class or of the type. */
  add(codec: Codec): void {
    const { prototype, type } = codec;
    const taken = this.byPrototype.get(prototype) ?? this.byType.get(type);
    if (taken) {
      throw new TypeError(
        `${className(taken.prototype)} is already externalized as ${taken.type}. Use each class and each type once.`,
      );
    }
    this.byPrototype.set(prototype, codec);
    this.byType.set(type, codec);
    this.types.clear();
  }

  /** The codec of the event's nearest externalized class, or else of its payload's nearest externalized class. */
  forEvent(event: ApplicationEvent): Codec | undefined {
    const own = this.nearest(event, false);
    return own || !(event instanceof PayloadApplicationEvent) ? own : this.nearest(event.payload, true);
  }

  forType(type: string): Codec | undefined {
    return this.byType.get(type);
  }

  /** The codec's type, then those of its externalized superclasses. */
  typesOf(codec: Codec): readonly string[] {
    if (!this.types.has(codec)) {
      const inherited = chainFrom(codec.prototype).flatMap((prototype) => this.byPrototype.get(prototype)?.type ?? []);
      this.types.set(codec, inherited);
    }
    return this.types.get(codec)!;
  }

  /** The codecs of the classes and of their subclasses. */
  under(classes: readonly Class<object>[]): Codec[] {
    return [...this.byType.values()].filter((codec) => isUnder(codec, classes));
  }

  private nearest(value: unknown, unwraps: boolean): Codec | undefined {
    for (let each = Object.getPrototypeOf(value); each !== null; each = Object.getPrototypeOf(each)) {
      const codec = this.byPrototype.get(each);
      if (codec?.unwraps === unwraps) return codec;
    }
    return undefined;
  }
}

/** Whether the codec's class is one of `classes`, or a subclass of one. */
export function isUnder(codec: Codec, classes: readonly Class<object>[]): boolean {
  const chain = chainFrom(codec.prototype);
  return classes.some(({ prototype }) => chain.includes(prototype));
}

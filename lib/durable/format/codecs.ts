import { chainFrom } from '../../application/extension.js';
import { PayloadApplicationEvent, type ApplicationEvent } from '../../application/index.js';
import { className } from '../../core/base/describe.js';

/** How the events or payloads of one class are stored. */
export interface Codec {
  readonly prototype: object;
  /** Whether the class is one of payloads. */
  readonly unwraps: boolean;
  readonly type: string;
  encode(event: unknown): unknown;
  decode(data: unknown): unknown;
}

/** The classes that this process has externalized. */
export class Codecs {
  private readonly byPrototype = new Map<object, Codec>();
  private readonly byType = new Map<string, Codec>();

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
  }

  /** That of the event's nearest externalized class, or else of its payload's. */
  forEvent(event: ApplicationEvent): Codec | undefined {
    const own = this.inheritedBy(event).find(({ unwraps }) => !unwraps);
    if (own || !(event instanceof PayloadApplicationEvent)) return own;
    return this.inheritedBy(event.payload).find(({ unwraps }) => unwraps);
  }

  forType(type: string): Codec | undefined {
    return this.byType.get(type);
  }

  /** Those of the classes that the value is an instance of, the nearest first. */
  inheritedBy(value: unknown): Codec[] {
    return chainFrom(Object.getPrototypeOf(value)).flatMap((prototype) => this.byPrototype.get(prototype) ?? []);
  }

  /** Those of a class and its subclasses. */
  under(prototype: object): Codec[] {
    return [...this.byType.values()].filter((codec) => isUnder(codec, prototype));
  }
}

/** Whether the codec is that of a class or of one of its subclasses. */
export function isUnder(codec: Codec, prototype: object): boolean {
  return chainFrom(codec.prototype).includes(prototype);
}

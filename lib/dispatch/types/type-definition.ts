import { checkType, refuse, stateSlot, Unobserved, type Holder } from '../../base/index.js';
import { listSettings, Registry, type AnyClass } from '../../core/extension.js';
import { THROW_EVENT_EXCEPTIONS, type ExceptionHandler } from '../../core/index.js';

/** The options of an event type. A type inherits from its supertype those that it does not set. */
export interface Traits {
  eventClass: AnyClass | undefined;
  cancellable: boolean;
  canStopPropagation: boolean;
  exceptionHandler: ExceptionHandler;
}

const ROOT_TRAITS: Traits = {
  eventClass: undefined,
  cancellable: false,
  canStopPropagation: false,
  exceptionHandler: THROW_EVENT_EXCEPTIONS,
};

/** The slot of every `EventType`. */
export const TYPE_SLOT = stateSlot<TypeDefinition>((other) => refuse('an EventType', other), Unobserved.is);

/** The state behind an `EventType`. Lists are keyed by the definition, so a type and its proxy count as one type. */
export class TypeDefinition extends Unobserved {
  readonly traits: Traits;
  /** This type, and then each supertype up to the root. */
  readonly lineage: readonly TypeDefinition[];
  readonly callbacks = new Registry(listSettings());
  private readonly subtypeNames = new Set<string>();

  constructor(
    readonly name: string,
    readonly parent: TypeDefinition | undefined,
    traits?: Partial<Traits>,
  ) {
    super();
    checkType(name, 'string', 'the name of an event type');
    this.traits = { ...(parent?.traits ?? ROOT_TRAITS), ...traits };
    this.lineage = [this, ...(parent?.lineage ?? [])];
    // Names directly under the root may repeat: unrelated libraries and hot-reloaded modules share the root.
    if (!parent?.parent) return;
    if (parent.subtypeNames.has(name)) {
      throw new TypeError(
        `The event type ${parent.name} already has a subtype ${name}. Reuse it, or choose another name.`,
      );
    }
    parent.subtypeNames.add(name);
  }
}

/** The definition of an `EventType`. Refuses anything else. */
export function definitionOf(type: unknown): TypeDefinition {
  return (type as Holder<TypeDefinition> | undefined)?.[TYPE_SLOT.key] ?? refuse('an EventType', type);
}

import { Unobserved } from '../../base/index.js';
import { checkDispatcher } from '../delivery/check-role.js';
import type { EventDispatchChain, EventDispatcher, TypedEvent } from '../event-model.js';
import { NodeDispatcher } from './node-dispatcher.js';
import { DISPATCH, RouteDispatch } from './route-dispatch.js';

/** Links never change, so the tail that a dispatcher is given can share them with the whole chain. */
interface Link {
  readonly dispatcher: EventDispatcher;
  readonly next: Link | undefined;
}

const DEFAULT_DISPATCH = NodeDispatcher.prototype.dispatchEvent;

/** The `EventDispatchChain` of every fire. */
export class Chain extends Unobserved implements EventDispatchChain {
  readonly [DISPATCH]: RouteDispatch | undefined;
  private appended: EventDispatcher[] | undefined = undefined;

  constructor(
    private head?: Link,
    dispatch?: RouteDispatch,
  ) {
    super();
    this[DISPATCH] = dispatch;
  }

  append(dispatcher: EventDispatcher): this {
    checkDispatcher(dispatcher);
    (this.appended ??= []).push(dispatcher);
    return this;
  }

  prepend(dispatcher: EventDispatcher): this {
    checkDispatcher(dispatcher);
    this.head = { dispatcher, next: this.head };
    return this;
  }

  dispatchEvent(event: TypedEvent): TypedEvent | null {
    return RouteDispatch.join(event, this, (acquired, dispatch) => this.walk(dispatch, acquired));
  }

  /** Runs default dispatchers in a loop, not by nested calls, so that depth costs no stack. */
  private walk(dispatch: RouteDispatch, event: TypedEvent): TypedEvent | null {
    const passed: NodeDispatcher[] = [];
    let result: TypedEvent | null = event;
    for (let link = this.links(); link && dispatch.goesOn(event); link = link.next) {
      const { dispatcher } = link;
      if (!isDefault(dispatcher)) {
        result = dispatch.delegate(dispatcher, event, new Chain(link.next, dispatch));
        break;
      }
      dispatcher.capture(dispatch, event);
      passed.push(dispatcher);
    }
    for (let i = passed.length - 1; i >= 0; i--) passed[i]!.bubble(dispatch, result);
    return result;
  }

  private links(): Link | undefined {
    if (!this.appended) return this.head;
    const all: EventDispatcher[] = [];
    for (let link = this.head; link; link = link.next) all.push(link.dispatcher);
    return [...all, ...this.appended].reduceRight<Link | undefined>(
      (next, dispatcher) => ({ dispatcher, next }),
      undefined,
    );
  }
}

function isDefault(dispatcher: EventDispatcher): dispatcher is NodeDispatcher {
  return dispatcher.dispatchEvent === DEFAULT_DISPATCH;
}

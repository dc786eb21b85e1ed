import { ApplicationEvent } from '../../application/application-event.js';
import type { PayloadApplicationEvent } from '../../application/payload-application-event.js';
import type { ContextState } from '../../application/publishing/context-state.js';
import type { SubscriberSettings } from '../../application/routing/subscriber.js';
import { select } from '../../application/selecting/selector.js';
import type { CallHolder } from '../../application/selecting/call-holder.js';
import type { UnderWay } from '../../core/base/under-way.js';
import { refuse } from '../../core/check/index.js';
import { FAIL_FAST } from '../../core/errors/exception-handler.js';
import { holdFor, objectionOutsideTransaction } from '../../transaction/phases/phase-holder.js';
import { innermostTransaction, transactionOf } from '../../transaction/scope/current.js';
import type { Template, Transaction } from '../../transaction/scope/transaction.js';
import { toCloudEvent, type CloudEvent } from '../format/cloud-event.js';
import type { Codecs } from '../format/codecs.js';
import type { Boss, Db } from './boss.js';
import { ExpectedEvents } from './expected-events.js';

/** What storing an event takes. */
export interface Store {
  readonly boss: Boss;
  readonly codecs: Codecs;
  readonly source: string;
  /** The `template` of the transactions that events are stored in. */
  readonly template: Template;
  readonly requireTransaction: boolean;
  /** What `close` waits for. */
  readonly underWay: UnderWay;
  /** Runs the action in the template's current transaction, or in a new one. */
  inTransaction(action: (db: Db) => Promise<void>): Promise<void>;
}

interface Outgoing {
  readonly event: CloudEvent;
  /** Its own, then those of its externalized superclasses. */
  readonly types: string[];
  readonly occupant: Transaction | undefined;
}

/**
 * Makes a context store each event of an externalized class. That is a transactional listener like any other, but that it
 * runs first and no exception handler can silence it.
 */
export function storeEventsOf(context: ContextState, store: Store): void {
  const expected = new ExpectedEvents();
  context.onPublish.push((event) => {
    const type = store.codecs.forEvent(event)?.type;
    if (type === undefined) return;
    const objection = store.requireTransaction && objectionOutsideTransaction(event);
    if (objection) throw objection;
    expected.expect(event, type);
    // A child would pass over its closed parent in silence.
    if (context.closed)
      throw new Error(`The context that stores ${type} events is closed. Publish before its close() has ended.`);
  });
  const settings: SubscriberSettings = {
    ...select(ApplicationEvent),
    condition: (event) => store.codecs.forEvent(event as ApplicationEvent) !== undefined,
    capture(event) {
      expected.arrive(event);
      return encode(event, store);
    },
    holder: holderFor(store.template),
    handler: FAIL_FAST,
    async: false,
    method: undefined,
  };
  const storeEvent = (outgoing: Outgoing): Promise<void> => {
    const attempt = (): Promise<void> => store.inTransaction((db) => publish(outgoing, store.boss, db));
    const { occupant } = outgoing;
    // The pool may have given up waiting for a connection. The event has one id, so a second attempt cannot double it.
    return store.underWay.track(occupant ? attempt().catch(() => occupant.whenEnded().then(attempt)) : attempt());
  };
  context.subscribers.add(storeEvent, settings, { order: -Infinity });
}

/** Stores an event before the commit of the template's own transaction, and after that of any other. */
function holderFor(template: Template): CallHolder {
  const { decide, hold } = holdFor(
    (transaction) => (transaction?.template === template ? 'BEFORE_COMMIT' : 'AFTER_COMMIT'),
    true,
  );
  return {
    kind: 'durable',
    decide,
    hold(call) {
      const background = occupantOf(template)?.held.background;
      hold(background ? { ...call, make: async (scope) => void background.track(call.make(scope)) } : call);
    },
  };
}

/**
 * The template's transaction that keeps a connection while the present one, of another template, commits. Its work must
 * not wait for a second connection: if every request did, none would be left.
 */
function occupantOf(template: Template): Transaction | undefined {
  return innermostTransaction()?.template === template ? undefined : transactionOf(template)?.joinable?.outermost;
}

function encode(event: ApplicationEvent, { codecs, source, template }: Store): Outgoing {
  const codec = codecs.forEvent(event)!;
  try {
    const data = codec.encode(codec.unwraps ? (event as PayloadApplicationEvent).payload : event);
    const types = [codec, ...codecs.inheritedBy(codec.prototype)].map(({ type }) => type);
    return {
      event: toCloudEvent(source, codec.type, data),
      types,
      occupant: innermostTransaction()?.held.open ? occupantOf(template) : undefined,
    };
  } catch (error) {
    // The changes must not commit without their event, even if the publisher swallows this.
    innermostTransaction()?.doom(error);
    throw error;
  }
}

/**
 * A name that was added before its process knew a subclass is subscribed to the superclass only, so the event goes out under
 * both. A queue that is subscribed to both keeps one job, as the two have one id.
 */
async function publish({ event, types }: Outgoing, boss: Boss, db: Db): Promise<void> {
  if (typeof db?.executeSql !== 'function') refuse('db(tx) to return an object with executeSql', db);
  // pg-boss inserts into all queues at once, and pg has deprecated that on one connection.
  let last: Promise<{ rows: unknown[] }> = Promise.resolve({ rows: [] });
  const inTurn: Db = { executeSql: (text, values) => (last = last.then(() => db.executeSql(text, values))) };
  try {
    for (const type of types) await boss.publish(type, event, { id: event.id, db: inTurn });
  } catch (error) {
    // pg-boss keeps only the text of an SQL error. A begin that retries needs the driver's own, with its code.
    await last;
    throw error;
  }
}

// The extension points of the core: all that the other entry points may use beside the public names.
//
// Values are passed on with `export import`. In CommonJS, `export … from` makes a getter of each name, and calling
// through that took longer than a vote's call of a listener.
import * as calling from './calling/invoke.js';
import * as asking from './delivery/ask.js';
import * as rule from './delivery/delivery.js';
import * as firing from './delivery/fire.js';
import * as loop from './delivery/loop.js';
import * as cycles from './errors/event-cycle-error.js';
import * as handlers from './errors/exception-handler.js';
import * as failures from './errors/throw-collected.js';
import * as events from './event-object.js';
import * as mixins from './mixin/mixin.js';
import * as queue from './nesting/fire-queue.js';
import * as nesting from './nesting/nesting-limit.js';
import * as checks from './options/check-listener.js';
import * as listOptions from './options/list-options.js';
import * as listenerOptions from './options/listener-options.js';
import * as merging from './storage/merge-by-order.js';
import * as registration from './storage/registration.js';
import * as keyed from './storage/registry-map.js';
import * as registry from './storage/registry.js';
import * as subscription from './storage/subscription.js';

// Keeping listeners.
export import checkAddable = checks.checkAddable;
export import checkHears = checks.checkHears;
export import checkRemovable = subscription.checkRemovable;
export import LISTENER_OPTIONS = listenerOptions.LISTENER_OPTIONS;
export import listSettings = listOptions.listSettings;
export import mergeByOrder = merging.mergeByOrder;
export import NONE = registry.NONE;
export import overtakes = merging.overtakes;
export import Registration = registration.Registration;
export import Registry = registry.Registry;
export import RegistryMap = keyed.RegistryMap;
export import SubscriptionGroup = subscription.SubscriptionGroup;
export type { Snapshot } from './storage/registry.js';

// Calling them in the loop.
export import ASKING = asking.ASKING;
export import continueRound = loop.continueRound;
export import during = loop.during;
export import fire = firing.fire;
export import FireQueue = queue.FireQueue;
export import hears = calling.hears;
export import invoke = calling.invoke;
export import invokeWith = calling.invokeWith;
export import isOwnPromise = calling.isOwnPromise;
export import runRound = loop.runRound;
export import runRoundAsync = loop.runRoundAsync;
export type { Round } from './delivery/loop.js';

// The error rule.
export import asThrown = failures.asThrown;
export import collect = failures.collect;
export import Delivery = rule.Delivery;
export import failureLabels = handlers.failureLabels;
export import tellHandler = rule.tellHandler;
export import throwAny = failures.throwAny;
export import throwWithEarlier = failures.throwWithEarlier;
export type { FailureReport, Wait } from './delivery/delivery.js';

// The limit on nested fires.
export import activeCycle = nesting.activeCycle;
export import cycleAfter = cycles.cycleAfter;
export import enterFire = nesting.enterFire;
export import nested = nesting.nested;
export import nestingState = nesting.nestingState;
export import overflowToCycle = nesting.overflowToCycle;
export import startAsyncFire = nesting.startAsyncFire;

// Deriving a class, and passing an event on.
export import mixIn = mixins.mixIn;
export import setSource = events.setSource;
export type { AnyClass } from './mixin/mixin.js';

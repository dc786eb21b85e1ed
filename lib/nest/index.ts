export { clsTransactions } from './cls-transactions.js';
export { ListenerSupportModule } from './listener-support-module.js';
export type { DurableModuleOptions, ListenerSupportAsyncOptions, ListenerSupportModuleOptions } from './options.js';

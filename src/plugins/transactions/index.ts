export type { TransactionAdapter } from './adapter.js';
export { drizzleAdapter, knexAdapter, kyselyAdapter } from './adapters.js';
export { TransactionManager } from './manager.js';
export { transactions, type TransactionsOptions } from './plugin.js';
export type { Propagation, TransactionOptions } from './propagation.js';
export { inTransaction, transactionStatus, type Transaction, type TransactionStatus } from './status.js';
export { superviseTransactions, supervisingSignal, type Supervisor } from './supervision.js';
export { NotTransactional, Transactional, transactionManager } from './transactional.js';

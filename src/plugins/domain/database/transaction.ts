export type { Transaction, TransactionStatus } from '../../transactions/index.js';

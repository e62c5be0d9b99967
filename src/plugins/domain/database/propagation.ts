export { checkTransactionOptions, type TransactionOptions } from '../../transactions/index.js';

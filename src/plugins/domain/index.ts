export {
  NotTransactional,
  Transactional,
  transactionStatus,
  type Propagation,
  type TransactionOptions,
  type TransactionStatus,
} from '../transactions/index.js';
export { debugSave, type DebugSaveOptions } from './debug-save.js';
export { Entity } from './entity/entity.js';
export { BelongsTo, Field, HasMany } from './entity/decorators.js';
export type { CustomType } from './model/declaration.js';
export type { Errors, FieldError, ValidationError } from './model/errors.js';
export type { Mapping } from './model/model.js';
export { persistence } from './persistence.js';
export type { Criteria, Restrictions } from './entity/criteria-types.js';
export { finders, type Finder, type Finders } from './entity/finder-types.js';
export { inspectSchema, runMigrations, type SchemaReport } from './schema-tools.js';
export type { DataSourceOptions, PersistenceOptions } from './settings.js';
export type { AddTo, Decimal, ListOptions, Page, RemoveFrom, SaveOptions, Values } from './entity/types.js';

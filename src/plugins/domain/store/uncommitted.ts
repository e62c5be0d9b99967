// An object read from a write that is then rolled back shows a row that never was. A later write can give the row that
// same version, or on SQLite another row that same id, so optimistic locking alone would let the object overwrite it.
import type { Transaction } from '../../transactions/index.js';
import type { Model } from '../model/model.js';
import { stateOf, type Instance } from '../model/state.js';

/** The rows that a transaction has written, by id, each with its last writer and the objects read from it since. */
type Written = Map<unknown, { writer: Instance; readonly readers: Instance[] }>;

const writes = new WeakMap<Transaction, Map<Model, Written>>();

export function noteWrite(transaction: Transaction, writer: Instance, model: Model, inserted: boolean): void {
  let models = writes.get(transaction.root);
  if (!models) writes.set(transaction.root, (models = new Map()));
  let written = models.get(model);
  if (!written) models.set(model, (written = new Map()));
  const id = stateOf(writer).id!;
  const readers = written.get(id)?.readers ?? [];
  written.set(id, { writer, readers });
  const earlier = readers.length;
  transaction.onRollback(() => {
    // The writer is put back as it was.
    for (const reader of readers.splice(earlier)) {
      if (reader !== writer) stateOf(reader)[inserted ? 'deleted' : 'stale'] = true;
    }
  });
}

export function noteReads(transaction: Transaction | undefined, objects: readonly Instance[], model: Model): void {
  const written = transaction && writes.get(transaction.root)?.get(model);
  if (written) for (const object of objects) written.get(stateOf(object).id)?.readers.push(object);
}

/** The object that wrote what `reader` was read from, if that is not committed yet. */
export function writerOf(transaction: Transaction | undefined, reader: Instance, model: Model): Instance | undefined {
  const { id } = stateOf(reader);
  const writer = transaction && writes.get(transaction.root)?.get(model)?.get(id)?.writer;
  const isCurrent = writer && stateOf(writer).id === id && (!model.version || writer.version === reader.version);
  return isCurrent ? writer : undefined;
}

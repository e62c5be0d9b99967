// Commits a few rows, then waits in the middle of a transaction to be killed.
import { once } from 'node:events';
import { createApp, Domain } from 'heddle';
import { Entity, Field, persistence } from 'heddle/domain';

@Domain
class Entry extends Entity {
  @Field({ type: String }) text!: string;
  @Field({ type: Date }) lastUpdated!: Date;
}

const url = process.argv[2];
const app = await createApp({ classes: [Entry], plugins: [persistence({ dataSource: { url } })] });
// With a small cache, SQLite writes uncommitted pages to the file itself.
if (url.startsWith('sqlite:')) await app.get('dataSource').raw('pragma cache_size = 5');

for (const i of [0, 1, 2]) await Entry.withTransaction(() => Entry.build({ text: `committed ${i}` }).save());
const outside = await Entry.build({ text: 'outside' }).save();
await Entry.withTransaction(async () => {
  await outside.assign({ text: 'changed' }).save();
  await (await Entry.get(1)).delete();
  for (let i = 0; i < 100; i++) await Entry.build({ text: 'uncommitted '.repeat(500) }).save();
  console.log('in the transaction');
  await once(process.stdin.resume(), 'end');
  process.exit(1);
});

import { stat } from 'node:fs/promises';
import { createApp, Domain } from 'heddle';
import { Entity, Field, persistence } from 'heddle/domain';

@Domain
class Upload extends Entity {
  @Field({ type: Date }) at!: Date;
}

it("takes the dates and promises of Node's own modules, which are from another realm", async () => {
  const { mtime } = await stat('.');
  expect(mtime).not.toBeInstanceOf(Date);
  const beans = { folder: { factory: () => stat('.') } };
  const app = await createApp({ env: 'test', classes: [Upload], beans, plugins: [persistence()] });
  try {
    expect(app.get<{ isDirectory(): boolean }>('folder').isDirectory()).toBe(true);
    const { id } = await Upload.build({ at: mtime }).save({ failOnError: true });
    expect((await Upload.get(id))!.at.getTime()).toBe(mtime.getTime());
  } finally {
    await app.close();
  }
});

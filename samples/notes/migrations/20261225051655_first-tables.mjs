export async function up(knex) {
  const isPostgres = knex.client.dialect === 'postgresql';
  await knex.schema.createTable('account', (table) => {
    table.uuid('id').notNullable().primary();
    table.bigInteger('version').notNullable().defaultTo(0);
    table.text('name').notNullable();
    table.text('role').notNullable();
    table.text('token_hash').notNullable();
  });
  await knex.schema.createTable('note', (table) => {
    table.bigIncrements('id');
    table.bigInteger('version').notNullable().defaultTo(0);
    table.text('title').notNullable();
    table.datetime('due');
    table.specificType('tags', isPostgres ? 'jsonb' : 'text').notNullable();
    table.datetime('date_created').notNullable();
  });
  await knex.schema.createTable('project', (table) => {
    table.bigIncrements('id');
    table.bigInteger('version').notNullable().defaultTo(0);
    table.text('name').notNullable();
  });
  await knex.schema.alterTable('account', (table) => {
    table.unique(['name'], { indexName: 'account_name_unique_727b0e' });
    table.unique(['token_hash'], { indexName: 'account_token_hash_unique_c06a5d' });
  });
  await knex.schema.alterTable('note', (table) => {
    table.specificType('project_id', 'bigint references "project" ("id")').notNullable();
    table.index(['project_id'], 'note_project_id_index_21d098');
  });
  await knex.schema.alterTable('project', (table) => {
    table
      .specificType('owner_id', isPostgres ? 'uuid references "account" ("id")' : 'text references "account" ("id")')
      .notNullable();
    table.index(['owner_id'], 'project_owner_id_index_5ce1cd');
    table.unique(['name', 'owner_id'], { indexName: 'project_name_owner_id_unique_372dd7' });
  });
}

export async function down() {
  throw new Error('Undoing this migration would delete data, so the way back has to be written by hand.');
}

// The tables that the domain classes need.
import { about } from '../../../internal.js';
import type { SqliteFormat } from '../model/declaration.js';
import { modelOf, type Model } from '../model/model.js';
import type { TableName } from '../model/names.js';
import { mappingFault, type Column } from '../model/properties.js';
import { relationOf } from '../model/relations.js';
import type { ValueType } from '../model/value-types.js';
import type { Dialect } from './dialects.js';

export interface ColumnPlan {
  readonly name: string;
  /** The property that needs it. */
  readonly label: string;
  readonly type: ValueType;
  readonly nullable: boolean;
  /** A `serial` is an id that the database generates. */
  readonly role?: 'serial' | 'id' | 'version' | undefined;
  readonly references?: Model | undefined;
  readonly sqliteFormat?: SqliteFormat | undefined;
}

export interface TablePlan extends TableName {
  readonly label: string;
  readonly columns: readonly ColumnPlan[];
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly indexes: readonly (readonly string[])[];
}

export function planTables(models: readonly Model[], dialect: Dialect): TablePlan[] {
  const owners = new Map(
    models.flatMap((model) => [tableOf(model), ...joinTablesOf(model)].map((plan) => [plan, model.type] as const)),
  );
  const plans = [...owners.keys()];
  const taken = new Map<string, TablePlan>();
  for (const plan of plans) {
    const name = dialect.nameOf(plan);
    const rival = taken.get(name.toLowerCase());
    if (rival) {
      const hint = 'Give one its own, with static mapping = { table } or joinTable: { name }.';
      throw about(
        mappingFault(`${rival.label} and ${plan.label} share the table "${name}".`, hint),
        [plan, rival].map((each) => ({ type: owners.get(each) })),
      );
    }
    taken.set(name.toLowerCase(), plan);
  }
  return plans;
}

function tableOf(model: Model): TablePlan {
  const plan = (property: Column, role?: ColumnPlan['role']): ColumnPlan => {
    const { column: name, label, type, nullable, sqliteFormat } = property;
    const references = property.kind === 'reference' ? modelOf(property.target) : undefined;
    return { name, label, type, nullable, role, references, sqliteFormat };
  };
  const id = plan(model.id, model.idType === undefined ? 'serial' : 'id');
  const version = model.version ? [plan(model.version, 'version')] : [];
  const namesIn = (keys: readonly (readonly Column[])[]) => keys.map((key) => key.map(({ column }) => column));
  return {
    schema: model.schema,
    table: model.table,
    label: model.name,
    columns: [id, ...version, ...model.columns.map((column) => plan(column))],
    uniqueKeys: namesIn(model.uniqueKeys.filter(([first]) => first !== model.id)),
    indexes: namesIn(model.indexes),
  };
}

function joinTablesOf(model: Model): TablePlan[] {
  return model.collections.flatMap((collection) => {
    const relation = relationOf(collection);
    if (!relation.join || !relation.owning) return [];
    const { schema, table, key, column } = relation.join;
    const { label } = collection;
    const side = (name: string, references: Model) => ({
      name,
      label,
      type: references.id.type,
      nullable: false,
      references,
    });
    const columns = [side(key, model), side(column, modelOf(collection.target))];
    return [{ schema, table, label, columns, uniqueKeys: [[key, column]], indexes: [] }];
  });
}

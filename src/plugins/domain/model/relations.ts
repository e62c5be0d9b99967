// How a collection is stored, which depends on both of its classes.
import { suggest } from '../../../index.js';
import { checking } from '../../../internal.js';
import { oncePer } from '../../../support/lookups.js';
import { modelOf, type Model } from './model.js';
import { snakeCase, SQL_NAME } from './names.js';
import { mappingFault, type Association, type Collection, type JoinTable, type Reference } from './properties.js';

interface Cascades {
  readonly saves: boolean;
  readonly deletes: boolean;
  readonly deletesOrphans: boolean;
}

/** Each member's row names its owner. */
interface ByReference extends Cascades {
  readonly back: Reference;
  readonly join?: undefined;
}

/** A table of pairs. Of a many-to-many's two sides, only the owning one writes it. */
export interface ByJoinTable extends Cascades {
  readonly back?: undefined;
  readonly join: JoinTable;
  readonly owning: boolean;
  readonly opposite: Collection | undefined;
}

export type Relation = ByReference | ByJoinTable;

export const relationOf = oncePer((collection: Collection): Relation =>
  checking({ type: collection.owner, member: collection.name }, () => readRelation(collection)),
);

function readRelation(collection: Collection): Relation {
  const { label, name, joinTable, cascade } = collection;
  const members = modelOf(collection.target);
  const other = otherSide(collection, members);
  if (other && joinTable) throw mappingFault(`${label} has both mappedBy and a joinTable.`, 'Keep one of them.');
  if (other?.kind === 'reference') {
    return { back: other, ...cascades(cascade ?? (other.owned ? 'all' : 'save-update')) };
  }

  if (cascade !== undefined && cascade !== 'none' && (other || cascade !== 'save-update')) {
    throw mappingFault(
      `${label} cannot cascade "${cascade}", since its members may be in other collections.`,
      `Give ${members.name} a @BelongsTo, or leave the option out.`,
    );
  }
  if (other) {
    const join = other.mappedBy === undefined ? relationOf(other).join : undefined;
    if (!join) {
      throw mappingFault(
        `${label} is mapped by ${other.label}, which has no join table of its own.`,
        'In a many-to-many, only the owned side has mappedBy.',
      );
    }
    const mirrored = { ...join, key: join.column, column: join.key };
    return { join: mirrored, owning: false, opposite: other, ...cascades('none') };
  }

  const owner = modelOf(collection.owner);
  const join = {
    schema: owner.schema,
    table: joinTable?.name ?? `${owner.table}_${snakeCase(name)}`,
    key: joinTable?.key ?? `${owner.table}_id`,
    column: joinTable?.column ?? `${members === owner ? snakeCase(name) : members.table}_id`,
  };
  if (![join.table, join.key, join.column].every(SQL_NAME[1]) || join.key === join.column) {
    throw mappingFault(
      `The join table of ${label} and its two different columns each need ${SQL_NAME[0]}.`,
      'Set joinTable: { name, key, column }.',
    );
  }
  const opposite = members.collections.find((side) => side.mappedBy === name && side.target === collection.owner);
  return { join, owning: true, opposite, ...cascades(cascade ?? 'save-update') };
}

function otherSide({ label, owner, mappedBy, joinTable }: Collection, members: Model): Association | undefined {
  const references = members.references.filter(({ target }) => target === owner);
  if (mappedBy !== undefined) {
    const sides = [...references, ...members.collections.filter(({ target }) => target === owner)];
    const named = sides.find(({ name }) => name === mappedBy);
    if (named) return named;
    const names = sides.map(({ name }) => name);
    const summary = `${label} is mapped by "${mappedBy}", but ${members.name} has no such association to ${owner.name}.`;
    throw mappingFault(summary, undefined, suggest(mappedBy, names));
  }
  if (joinTable) return undefined;

  const rivals = modelOf(owner).collections.filter(({ target }) => target === members.type);
  const free = references.filter(({ name }) => !rivals.some((rival) => rival.mappedBy === name));
  const undecided = rivals.filter((rival) => rival.mappedBy === undefined && !rival.joinTable);
  if (free.length > 1 || (free.length === 1 && undecided.length > 1)) {
    throw mappingFault(
      `It is not clear whether ${label} is the other side of ${free.map((side) => side.label).join(' or ')}.`,
      'Name the property with mappedBy, or give the collection a joinTable.',
    );
  }
  const facing = members.collections.find((side) => side.target === owner && !side.mappedBy && !side.joinTable);
  const facingHasReference = modelOf(owner).references.some(({ target }) => target === members.type);
  if (free.length === 0 && facing && !facingHasReference && members.type !== owner) {
    throw mappingFault(
      `${label} and ${facing.label} face each other, and neither is the owned side.`,
      'For a many-to-many, put mappedBy on the owned side; for two separate lists, give each a joinTable.',
    );
  }
  return free[0];
}

function cascades(cascade: string): Cascades {
  const all = cascade.startsWith('all');
  return {
    saves: all || cascade === 'save-update',
    deletes: all || cascade === 'delete',
    deletesOrphans: cascade === 'all-delete-orphan',
  };
}

// Random saves, changes, savepoints and rollbacks, against a model of two lines: a save stores what the object shows,
// and a rollback puts the database back and leaves the object as it is.
import { expect } from 'chai';
import fc from 'fast-check';
import { Domain } from 'heddle';
import { BelongsTo, Entity, Field, HasMany } from 'heddle/domain';
import { onEachDatabase } from '../databases.js';

@Domain
class Team extends Entity {
  @Field({ type: String }) secret = 'first';
  @HasMany(() => Player) players!: Player[];
  @HasMany(() => Game, { cascade: 'all-delete-orphan' }) games!: Game[];
  @HasMany(() => Label) labels!: Label[];
  beforeInsert() {
    this.secret = `hash(${this.secret})`;
  }
  beforeUpdate() {
    if (this.isDirty('secret')) this.secret = `hash(${this.secret})`;
  }
}

@Domain
class Player extends Entity {
  @Field({ type: String }) name!: string;
  @Field({ type: () => Team, nullable: true }) team!: Team | null;
}

@Domain
class Game extends Entity {
  @Field({ type: String }) name!: string;
  @BelongsTo(() => Team) team!: Team;
  beforeInsert() {
    return this.name !== 'vetoed';
  }
}

@Domain
class Label extends Entity {
  @Field({ type: String }) name!: string;
  @HasMany(() => Team, { mappedBy: 'labels' }) teams!: Team[];
}

const TYPES = { players: Player, games: Game, labels: Label };
const COLLECTIONS = Object.keys(TYPES);

const collection = fc.constantFrom(...COLLECTIONS);
const change = fc.record({ do: fc.constant('toggle'), collection, slot: fc.nat(1), byHand: fc.boolean() });
const plain = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(change, fc.constant({ do: 'save' })) },
  { weight: 3, arbitrary: fc.tuple(change) },
  { weight: 2, arbitrary: fc.tuple(fc.record({ do: fc.constant('fetch'), collection })) },
  { weight: 4, arbitrary: fc.tuple(fc.record({ do: fc.constantFrom('save', 'failToSave', 'setSecret', 'reload') })) },
);
const stepsTo = (depth: number) => {
  const block = () =>
    fc.tuple(fc.record({ do: fc.constant('transact'), steps: stepsTo(depth - 1), commit: fc.boolean() }));
  const step = depth === 0 ? plain : fc.oneof({ weight: 3, arbitrary: plain }, { weight: 1, arbitrary: block() });
  return fc.array(step, { minLength: 2, maxLength: 6 }).map((groups) => groups.flat());
};

class Run {
  team = Team.build();
  wanted = { secret: 'hash(first)', players: [], games: [], labels: [] };
  stored = null;
  /** The object that last stood for each name. */
  readonly objects = new Map();
  depth = 0;
  made = 0;

  async play(steps) {
    for (const step of steps) {
      await this[step.do](step);
      expect(await this.read(), `after ${step.do as string}`).to.deep.equal(this.stored);
    }
  }

  async read() {
    const found = await Team.get(this.team.id, { fetch: COLLECTIONS });
    const names = COLLECTIONS.map((name) => [name, found?.[name].map((member) => member.name).sort()]);
    return found && { secret: found.secret, ...Object.fromEntries(names) };
  }

  toggle({ collection, slot, byHand }) {
    const name = `${collection as string} ${slot as number}`;
    const loaded = Object.hasOwn(this.team, collection) ? this.team[collection] : undefined;
    const wanted = this.wanted[collection];
    if (wanted.includes(name)) {
      const member = loaded?.find((each) => each.name === name) ?? this.objects.get(name);
      if (loaded && byHand) loaded.splice(loaded.indexOf(member), 1);
      else this.team.removeFrom(collection, member);
      this.objects.set(name, member);
      wanted.splice(wanted.indexOf(name), 1);
    } else {
      // A game that was removed may have been deleted.
      if (collection === 'games' || !this.objects.has(name)) this.objects.set(name, TYPES[collection].build({ name }));
      if (loaded && byHand) loaded.push(this.objects.get(name));
      else this.team.addTo(collection, this.objects.get(name));
      wanted.push(name);
      wanted.sort();
    }
  }

  setSecret() {
    this.team.secret = `secret ${++this.made}`;
    this.wanted.secret = `hash(${this.team.secret})`;
  }

  async save() {
    await this.team.save({ failOnError: true });
    this.stored = structuredClone(this.wanted);
  }

  async failToSave() {
    const vetoed = Game.build({ name: 'vetoed' });
    expect(await this.team.addTo('games', vetoed).save()).to.equal(null);
    this.team.removeFrom('games', vetoed);
  }

  fetch({ collection }) {
    return this.team.fetch(collection);
  }

  /** Goes on with an object whose collections are not loaded. */
  async reload() {
    if (this.depth > 0) return;
    await this.save();
    this.team = await Team.get(this.team.id);
  }

  async transact({ steps, commit }) {
    const before = this.stored;
    this.depth++;
    await Team.withTransaction({ propagation: 'NESTED' }, async (status) => {
      await this.play(steps);
      if (!commit) status.setRollbackOnly();
    });
    this.depth--;
    if (!commit) this.stored = before;
  }
}

onEachDatabase('random changes', (database) => {
  it('leave in the database what the object showed at its last save that was not rolled back', async function () {
    this.timeout(120_000);
    await database.start([Team, Player, Game, Label]);
    const property = fc.asyncProperty(fc.boolean(), stepsTo(2), async (unloaded, steps) => {
      const run = new Run();
      await run.play([...(unloaded ? [{ do: 'reload' }] : []), ...steps, { do: 'save' }]);
      expect(await Game.countByTeam(run.team)).to.equal(run.wanted.games.length);
    });
    await fc.assert(property, { seed: 14, numRuns: database.isSqlite ? 80 : 25 });
  });
});

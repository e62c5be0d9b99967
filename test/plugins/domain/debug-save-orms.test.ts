import { expect } from 'chai';
import { Domain } from 'heddle';
import { debugSave } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';

// Both validate before they connect, so no server is needed.
describe('debugSave() beside other ORMs', () => {
  async function linesFor(type, object) {
    const lines = [];
    Domain()(type);
    await start({ classes: [type], plugins: [debugSave({ log: (line) => lines.push(line) })] });
    await rejection(object.debugSave());
    return lines;
  }

  it('lists every error of a Sequelize model', async () => {
    const { DataTypes, Sequelize } = await import('sequelize');
    const User = new Sequelize({ dialect: 'postgres' }).define('User', {
      name: { type: DataTypes.STRING, allowNull: false },
      email: { type: DataTypes.STRING, validate: { isEmail: true } },
    });
    expect(await linesFor(User, User.build({ name: null, email: 'x' }))).to.deep.equal([
      'User was not saved:',
      '  name: is_null, rejected value null',
      "  email: isEmail, rejected value 'x'",
    ]);
  });

  it('lists every error of a Mongoose model', async () => {
    const mongoose = new (await import('mongoose')).Mongoose({ autoIndex: false, autoCreate: false });
    const Cat = mongoose.model('Cat', new mongoose.Schema({ name: { type: String, required: true }, age: Number }));
    expect(await linesFor(Cat, new Cat({ age: 'old' }))).to.deep.equal([
      'Cat was not saved:',
      "  age: Number, rejected value 'old'",
      '  name: required, rejected value undefined',
    ]);
  });
});

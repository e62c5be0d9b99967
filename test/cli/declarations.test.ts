import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

describe('the command, on an app with declarations and rules', () => {
  let folder: string;
  before(() => {
    const classes = `
      export class VaultService { static secure = true; open() {} }
      export class NoteService { save() {} }
      export class Described { describe() { return ''; } }`;
    const config = `
      import { annotation } from 'heddle';
      import { Described, NoteService, VaultService } from './classes.js';
      export default {
        classes: [VaultService, NoteService],
        pointcuts: { secure: ({ type, methodName }) => type.secure && methodName === 'open' },
        annotate: [{ on: 'secure()', with: [annotation('Secured')] }],
        introduce: [{ into: 'NoteService', mixin: Described }],
        advice: [{ before: '@annotation(Secured)', run: function check() {} }],
        rules: [{ name: 'the vault is guarded', every: 'bean(vaultService)', meets: 'check' }],
      };`;
    folder = withConfig(config, { 'classes.js': classes });
  });

  it('explains what a method was given, and which rules select it', async () => {
    expect((await heddle(folder, 'explain', 'vaultService')).stdout).to.contain(`  open
    1. before check  @annotation(Secured)
    annotation: @Secured, given by annotate[0]
    rule: the vault is guarded
`);
  });

  it('matches a pointcut function and a given annotation', async () => {
    const { stdout } = await heddle(folder, 'match', 'secure() && @annotation(Secured)');
    expect(stdout).to.equal('vaultService.open\n\n1 method of 1 bean.\n');
  });

  it('draws the advice that comes through them', async () => {
    expect((await heddle(folder, 'graph', '--format', 'html')).stdout).to.contain('the vault is guarded');
  });

  it('declares what was introduced', async () => {
    await heddle(folder, 'types');
    expect(readFileSync(join(folder, 'heddle-env.d.ts'), 'utf8')).to.match(/interface NoteService[^]*Described/);
  });
});

import { join } from 'node:path';
import { expect } from 'chai';
import { compile } from '../../support/compile.js';
import { scratch } from '../../support/paths.js';

const CONTROLLER = `
  import { Get } from 'heddle/web';
  import { z } from 'zod';
  const options = { response: z.object({ id: z.number() }) };
  export class NoteController {
    @Get('/', options) async show() { return { id: 'a' }; }
    @Get('/', options) field = () => ({ id: 'a' });
    @Get('/', options) find() { return [{ id: 1 }].at(0); }
    @Get('/', options) parsed() { return JSON.parse('{}'); }
    @Get('/', options) input(text: string) { return { id: text.length }; }
  }`;

describe("the compiler's error for an action", () => {
  for (const experimentalDecorators of [false, true]) {
    it(`says what is wrong with its result, with ${experimentalDecorators ? 'legacy' : 'standard'} decorators`, async () => {
      const file = join(scratch({ 'notes.ts': CONTROLLER }), 'notes.ts');
      const { diagnostics } = await compile([file], { noEmit: true, experimentalDecorators });
      const at = (line: number) => diagnostics.split('\n').filter((each) => each.includes(`notes.ts(${line},`));
      expect(
        [6, 7, 8, 9, 10].map((line) => at(line).length),
        diagnostics,
      ).to.deep.equal([1, 1, 1, 0, 1]);
      for (const line of [6, 7]) {
        expect(at(line)[0]).to.match(/does not fit.*result: { id: string; }; response: { readonly id: number; }/);
      }
      expect(at(8)[0]).to.include('Add ?? null');
    });
  }
});

import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

const withRoutes = (secondPath: string) =>
  withConfig(`
    import { Delete, Get, web } from 'heddle/web';
    class NoteController { static path = '/notes'; list() {} remove() {} }
    Get('/')(NoteController.prototype, 'list');
    Delete('/:id')(NoteController.prototype, 'remove');
    Get('${secondPath}')(NoteController.prototype, 'remove');
    export default {
      classes: [NoteController],
      plugins: [web({ filters: [{ name: 'signIn', action: 'remove', before() {} }] })],
      advice: [{ after: 'execution(* remove(..))', run: function audit() {} }],
    };`);

describe('heddle routes', () => {
  it('lists each route with its advice, from the outside in', async () => {
    const { code, stdout } = await heddle(withRoutes('/trash'), 'routes');
    expect(code).to.equal(0);
    expect(stdout).to.equal(`GET    /notes        noteController.list
GET    /notes/trash  noteController.remove
  1. before filter "signIn" (before)
  2. after audit
DELETE /notes/:id    noteController.remove
  1. before filter "signIn" (before)
  2. after audit

3 routes.
`);
  });

  it('gives them as JSON, and fails if two actions are on one route', async () => {
    const { code, stdout, stderr } = await heddle(withRoutes('/'), 'routes', '--json');
    expect([code, stderr.includes('DUPLICATE_ROUTE')]).to.deep.equal([1, true]);
    const route = { method: 'GET', url: '/notes', bean: 'noteController', action: 'list', advice: [] };
    expect(JSON.parse(stdout).routes[0]).to.deep.equal(route);
  });
});

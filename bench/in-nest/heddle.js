import { built } from '../built.js';
import { decorate } from '../decorate.js';
import { NoteService } from '../web/note-service.js';
import { nestApp } from './app.js';

const { aspects, Secured } = await import(built('heddle/aspects'));
const { HeddleModule } = await import(built('heddle/nest'));

export function app(platform) {
  decorate(Secured('editor'), NoteService.prototype, 'find');
  const security = aspects({ authorize: (_call, role, heddle) => heddle.get('request').headers['x-role'] === role });
  return nestApp(platform, [HeddleModule.forRoot({ plugins: [security] })]);
}

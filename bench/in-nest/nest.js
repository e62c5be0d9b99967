import { decorate } from '../decorate.js';
import { common, core, nestApp, NoteController } from './app.js';

class RoleGuard {
  constructor(reflector) {
    this.reflector = reflector;
  }

  canActivate(context) {
    return context.switchToHttp().getRequest().headers['x-role'] === this.reflector.get('role', context.getHandler());
  }
}

export function app(platform) {
  Reflect.defineMetadata('design:paramtypes', [core.Reflector], RoleGuard);
  common.Injectable()(RoleGuard);
  decorate(common.SetMetadata('role', 'editor'), NoteController.prototype, 'show');
  decorate(common.UseGuards(RoleGuard), NoteController.prototype, 'show');
  return nestApp(platform);
}

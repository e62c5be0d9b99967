import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';

/** A real app would check a token here. */
@Injectable()
export class AuthGuard implements CanActivate {
  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest();
    request.role = request.headers['x-role'];
    return true;
  }
}

import { Controller } from 'heddle';
import { Get, Post, type RouteInput } from 'heddle/web';
import type { AccountService } from '../services/account-service.js';

const newAccount = { body: { type: 'object' }, status: 201 } as const;

@Controller
export class AccountController {
  accountService!: AccountService;

  @Get('/me')
  async me() {
    return this.accountService.me();
  }

  @Post('/accounts', newAccount)
  async create({ body }: RouteInput<typeof newAccount>) {
    return this.accountService.create(body);
  }
}

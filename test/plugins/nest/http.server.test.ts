import assert from 'node:assert/strict';
import {
  Body,
  Catch,
  Controller,
  Get,
  HttpException,
  Inject,
  Post,
  UseFilters,
  UseGuards,
  Scope,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, ApplicationConfig, NestFactory } from '@nestjs/core';
import { MessagePattern, Server } from '@nestjs/microservices';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { Component, type App, type AppConfig } from 'heddle';
import { aspects, CircuitBreaker, Secured } from 'heddle/aspects';
import { catchError, from, lastValueFrom, of } from 'rxjs';
import { allowing, closedLater, QUIET, rootOf } from './support.js';

@Component({ scope: 'request' })
class Caller {
  request!: { user?: string };
}

const logged: unknown[] = [];

const config: AppConfig = {
  logger: { info() {}, warn() {}, error: ({ err }: any) => logged.push(err.code) },
  classes: [Caller],
  plugins: [aspects({ authorize: (_call, role, app) => app.get<Caller['request']>('request').user === role })],
};

class SignIn {
  canActivate(context) {
    const request = context.switchToHttp().getRequest();
    request.user = request.headers['x-user'];
    return true;
  }
}

class Posts {
  @Secured('admin') async purge() {
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

class AsksPosts {
  constructor(@Inject(Posts) readonly posts: Posts) {}
  async canActivate() {
    await this.posts.purge();
    return true;
  }
}

class Feeds {
  @Get('feed') feed() {
    return 'feed';
  }
  @Get(':slug') @Secured('admin') bySlug() {
    return 'slug';
  }
}

@Controller('feeds')
class FeedController extends Feeds {}

@Controller()
class PostController {
  constructor(@Inject(Posts) readonly posts: Posts) {}
  @Post('purge') async purge(@Body() body) {
    await this.posts.purge();
    return body;
  }
  @Secured('admin') @Get('above') above() {}
  @UseGuards(AsksPosts) @Get('guarded') guarded() {}
  @Get('broken') @CircuitBreaker({ window: 1, minimumCalls: 1, openFor: 9000 }) broken() {
    throw new Error('a secret');
  }
}

@Controller('me')
class CallerController {
  constructor(@Inject('caller') readonly caller: Caller) {}
  @Get() name() {
    return this.caller.request.user;
  }
}

@Catch()
class CatchAll {
  catch(error, host) {
    const status = error instanceof HttpException ? error.getStatus() : 500;
    host.switchToHttp().getResponse().status(status).send(`ours: ${error.cause?.code}`);
  }
}

@Controller()
@UseFilters(CatchAll)
class FilteredController {
  @Get('filtered') @Secured('admin') action() {}
}

class FilteredAction {
  @UseFilters(new CatchAll()) @Get('filtered') @Secured('admin') action() {}
}

@Controller()
class HeirController extends FilteredAction {}

for (const Adapter of [ExpressAdapter, FastifyAdapter]) {
  describe(`heddle/nest on the ${Adapter.name}`, function () {
    this.timeout(20_000);

    let app: App;

    async function serve(
      more: any[] = [],
      { inTest = false, controllers = [] as any[], main = (_nest): unknown => 0 } = {},
    ) {
      const root = rootOf(config, {
        controllers: [PostController, FeedController, CallerController, ...controllers],
        providers: [Posts, { provide: APP_GUARD, useClass: SignIn }, ...more],
      });
      const nest = inTest
        ? (await Test.createTestingModule({ imports: [root] }).compile()).createNestApplication(new Adapter(), QUIET)
        : await NestFactory.create(root, new Adapter(), QUIET);
      main(nest);
      await closedLater(nest).listen(0, '127.0.0.1');
      app = nest.get('heddleApp');
      const url = await nest.getUrl();
      return (path: string, user = 'guest', body?: object) =>
        fetch(`${url}/${path}`, {
          headers: { 'x-user': user, connection: 'close', ...(body && { 'content-type': 'application/json' }) },
          ...(body && { method: 'POST', body: JSON.stringify(body) }),
        });
    }

    for (const inTest of [false, true]) {
      it(`judges each request by its own user${inTest ? ', in a testing module' : ''}`, async () => {
        const ask = await serve([], { inTest });
        const users = ['admin', 'guest', 'admin', 'guest'];
        const answers = await Promise.all(users.map((user) => ask('purge', user, { text: 'x'.repeat(90_000) })));
        assert.deepEqual(
          answers.map(({ status }) => status),
          [201, 403, 201, 403],
        );
        await Promise.all(answers.map((answer) => answer.text()));
        assert.deepEqual(await Promise.all(users.map(async (user) => (await ask('me', user)).text())), users);
      });
    }

    it('keeps the routes and their order, with the annotation above or below', async () => {
      const ask = await serve();
      assert.equal(await (await ask('feeds/feed')).text(), 'feed');
      assert.equal(await (await ask('feeds/other', 'admin')).text(), 'slug');
      for (const path of ['feeds/other', 'above']) assert.equal((await ask(path)).status, 403);
      assert.equal((await ask('above', 'admin')).status, 200);
    });

    it('gives errors their status and headers, also from a guard', async () => {
      const ask = await serve();
      assert.equal((await ask('guarded')).status, 403);
      assert.doesNotMatch(await (await ask('broken')).text(), /secret/);
      logged.length = 0;
      const { status, headers } = await ask('broken');
      assert.deepEqual([status, headers.get('retry-after')], [503, '9']);
      assert.deepEqual(logged, ['CIRCUIT_OPEN']);
    });

    it('leads a route to advice that comes after Nest has taken its action, as that of top and trace does', async () => {
      const ask = await serve();
      const askAll = async () => {
        for (const path of ['guarded', 'above', 'feeds/feed', 'me']) await (await ask(path, 'admin')).text();
      };
      const seen: unknown[] = [];
      await askAll();
      const change = app.weave({ before: 'bean(*Controller)', run: (call) => void seen.push(call.methodName) });
      await askAll();
      change.undo();
      await askAll();
      assert.deepEqual(seen, ['guarded', 'above', 'feed', 'name']);
    });

    it('lets an interceptor supply more beans', async () => {
      const useFactory = (heddle: App) => ({
        intercept: (_context, next) =>
          from(heddle.inRequest(() => lastValueFrom(next.handle()), { request: { user: 'admin' } })),
      });
      const ask = await serve([{ provide: APP_INTERCEPTOR, inject: ['heddleApp'], useFactory }]);
      assert.equal((await ask('above')).status, 200);
    });

    const filters: Record<string, Parameters<typeof serve>> = {
      'a provider': [[{ provide: APP_FILTER, useClass: CatchAll }]],
      'a request-scoped provider': [[{ provide: APP_FILTER, useClass: CatchAll, scope: Scope.REQUEST }]],
      main: [[], { main: (nest) => nest.useGlobalFilters(new CatchAll()) }],
      'a controller': [[], { controllers: [FilteredController] }],
      'an inherited action': [[], { controllers: [HeirController] }],
    };
    for (const [place, [providers, options]] of Object.entries(filters)) {
      it(`hands an HttpException with its cause to a filter of ${place}`, async () => {
        const answer = await (await serve(providers, options))(options?.controllers ? 'filtered' : 'above');
        assert.deepEqual([answer.status, await answer.text()], [403, 'ours: ACCESS_DENIED']);
      });
    }

    it('hands a global interceptor an HttpException, though the app has no filter', async () => {
      const intercept = (_context, next) => next.handle().pipe(catchError((error) => of(`saw ${error.getStatus()}`)));
      const ask = await serve([], { main: (nest) => nest.useGlobalInterceptors({ intercept }) });
      assert.equal(await (await ask('above')).text(), 'saw 403');
    });

    it('spares an app without filters the cost of an interceptor', async () => {
      let settings!: ApplicationConfig;
      await serve([{ provide: 'settings', inject: [ApplicationConfig], useFactory: (given) => (settings = given) }]);
      assert.deepEqual(settings.getGlobalInterceptors(), []);
    });
  });
}

describe('heddle/nest in a microservice', () => {
  it('guards a handler, and answers with the status', async () => {
    @Controller()
    class Commands {
      @MessagePattern('purge') @Secured('admin') purge() {}
    }
    const strategy = new (class extends (Server as any) {
      listen = (done) => done();
      close() {}
    })() as any;
    const root = rootOf(allowing([]), { controllers: [Commands] });
    await closedLater(await NestFactory.createMicroservice(root, { ...QUIET, strategy })).listen();
    await assert.rejects(lastValueFrom(await strategy.getHandlerByPattern('purge')({})), { statusCode: 403 });
  });
});

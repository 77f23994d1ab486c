import type { Socket } from 'node:net';
import { Router, type RouterContext } from '@koa/router';
import Koa, { type Context, type Middleware } from 'koa';
import { describe } from '../../engine/util/errors.js';
import { nextTurn } from '../../engine/util/turns.js';
import type { Store } from '../../index.js';
import { collectionRoutes } from './collection-routes.js';
import { isRead } from './conditions.js';
import { counterRoutes } from './counter-routes.js';
import { documentRoutes } from './document-routes.js';
import { answerErrors, Refusal } from './errors.js';
import { guard } from './guard.js';
import { checkMessage, checkTarget } from './message.js';
import type { Service } from './service.js';

export function createApp(service: Service, token: string | undefined, onError: (error: unknown) => void): Koa {
  const router = new Router({ sensitive: true });
  documentRoutes(router, service);
  collectionRoutes(router, service);
  counterRoutes(router, service);
  const app = new Koa();
  // Every failure of a route is answered, so all that Koa could report is a client that hung up.
  app.silent = true;
  app.use(inOrder()).use(answerErrors(onError)).use(checkMessage).use(guard(token)).use(checkTarget);
  app.use(showOnlyDurable(service.db)).use(router.routes()).use(noRoute);
  return app;
}

/** A client may send requests without waiting for answers. One with no body must not overtake one that has to read its own. */
function inOrder(): Middleware {
  const lastOn = new WeakMap<Socket, Promise<unknown>>();
  return ({ socket }, next) => {
    const handled = lastOn.get(socket)?.then(next, next) ?? next();
    lastOn.set(socket, handled);
    return handled;
  };
}

/**
 * A write is seen at its call, before it is synced. So an answer that rests on a read, as a 404 or a 412 does too, is
 * held back until all that it could have seen is on the disk. The answers of one turn share a sync, because even with no
 * write waiting it takes two system calls to check the folder.
 */
function showOnlyDurable(db: Store): Middleware {
  let coming: Promise<void> | undefined;
  const sync = (): Promise<void> => {
    coming ??= nextTurn().then(() => {
      coming = undefined;
      return db.sync();
    });
    return coming;
  };
  return async (ctx, next) => {
    try {
      await next();
    } catch (error) {
      await sync();
      throw error;
    }
    if (isRead(ctx)) await sync();
  };
}

function noRoute(ctx: Context): never {
  const methods = ((ctx as RouterContext).matched ?? []).flatMap((route) => route.methods).join(', ');
  if (methods === '') {
    throw new Refusal(404, `There is nothing at ${describe(ctx.path)}. Try /documents/. A slash in an id is %2F.`);
  }
  ctx.set('Allow', methods);
  throw new Refusal(405, `${describe(ctx.path)} takes ${methods}, but not ${ctx.method}.`);
}

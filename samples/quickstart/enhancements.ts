// What a Grails app does in its BootStrap.
import type { App, Helpers, JoinPoint } from 'heddle';
import type { Entity } from 'heddle/domain';
import { StringHelpers } from './string-helpers.js';

declare global {
  interface String extends Helpers<typeof StringHelpers> {}
}

export function watchSecureCall(call: JoinPoint): unknown {
  console.log(`   before ${call.signature}`);
  try {
    return call.proceed();
  } finally {
    console.log(`   after ${call.signature}`);
  }
}

export function addStringHelpers(app: App): void {
  app.metaClass(String).mixin(StringHelpers);
}

/** Written out to show how; `heddle/domain` has a fuller one as the plugin `debugSave()`. */
export class DebugSave {
  async debugSave(this: Entity): Promise<Entity | null> {
    const saved = await this.save();
    if (saved !== null) return saved;
    console.log(`   ${this.constructor.name} was not saved:`);
    for (const { field, code, rejectedValue } of this.errors.allErrors) {
      console.log(`     ${field}: ${code}, rejected ${JSON.stringify(rejectedValue)}`);
    }
    return null;
  }
}

/** Applies a decorator to a method as the compiler's legacy output does, so that it may replace the method. */
export function decorate(decorator, prototype, name) {
  const descriptor = Object.getOwnPropertyDescriptor(prototype, name);
  Object.defineProperty(prototype, name, decorator(prototype, name, descriptor) ?? descriptor);
}

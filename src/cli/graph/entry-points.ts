// Each method that is called from outside the app, with the guards that it meets.
import {
  annotatedMembers,
  type AdviceDescription,
  type AnnotationType,
  type InspectedBean,
  type Inspection,
} from '../../index.js';
import { demandsOn } from '../../internal.js';
import type { Schedule } from '../../plugins/jobs/index.js';
import { listRoutes } from '../../plugins/web/index.js';
import { groupBy } from '../../support/lookups.js';
import { staticOf } from '../../support/values.js';
import { className } from '../explanation.js';
import { isOwnAdvice, shownAdvice } from '../plumbing.js';
import { describeAnnotation, shownAnnotations, type Annotation } from './annotations.js';

export interface EntryPoint {
  readonly kind: 'route' | 'exposed' | 'listener' | 'job';
  /** Like `GET /notes`, the event's class, or the schedule. */
  readonly trigger: string;
  readonly bean: string;
  readonly method: string;
  /** `guarded` if it has a guard and each acts on every call, `none` if none does. */
  readonly verdict: 'guarded' | 'partly' | 'none';
  readonly guards: readonly Check[];
  readonly otherAdvice: readonly Check[];
  /** The app's annotations that no advice names. A guard may still read them, as it does `@Public`. */
  readonly otherAnnotations: readonly string[];
}

export interface Check {
  /** Nothing for an annotation that no advice serves. */
  readonly advice?: string;
  /** Those that the advice serves, with their values. */
  readonly annotations: readonly string[];
  /** Why it does not act on every call. */
  readonly gap?: string | undefined;
}

type Entry = Pick<EntryPoint, 'kind' | 'trigger' | 'method'>;

const KINDS = ['route', 'exposed', 'listener', 'job'];

export function entryPointsOf(inspection: Inspection): EntryPoint[] {
  const routes = groupBy(listRoutes(inspection), ({ beanName }) => beanName);
  const found = inspection.beans.flatMap((bean) => {
    const ofRoutes = (routes.get(bean.name) ?? []).map(({ method, url, action }): Entry => ({
      kind: 'route',
      trigger: `${method} ${url}`,
      method: action,
    }));
    return [...ofRoutes, ...exposedBy(bean), ...triggersOf(bean)].map((entry) => ({
      ...entry,
      bean: bean.name,
      ...judge(bean, entry.method),
    }));
  });
  return found.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
}

function exposedBy({ name, type, kind }: InspectedBean): Entry[] {
  const listed = type && kind === 'service' && staticOf(type, 'expose');
  if (!Array.isArray(listed)) return [];
  return [...new Set(listed.map(String))].map((method) => ({ kind: 'exposed', trigger: `${name}.${method}`, method }));
}

function triggersOf(bean: InspectedBean): Entry[] {
  const listeners = carrying<{ type: object; phase: string; durable: unknown }>(bean, 'heddle.On');
  return [
    ...listeners.map(({ method, value: { type, phase, durable } }): Entry => {
      const notes = [className(type), phase !== 'now' && phase, durable && 'durable'];
      return { kind: 'listener', trigger: notes.filter(Boolean).join(', '), method };
    }),
    ...carrying<Schedule>(bean, 'heddle.Scheduled').map(({ method, value }): Entry => ({
      kind: 'job',
      trigger: scheduleText(value),
      method,
    })),
  ];
}

/** It goes by the annotation's name, so that the command need not load its plugin. */
function carrying<T>({ type, methods }: InspectedBean, wanted: string): { method: string; value: T }[] {
  const seen = methods.flatMap(({ name: method, kind, annotations }) =>
    annotations
      .filter(({ name, on }) => !kind && on === 'method' && name === wanted)
      .map(({ value }) => ({ method, value: value as T })),
  );
  // An inspection calls no factory, so only the class shows the fields of what that would build.
  const written = type ? annotatedMembers(type, { name: wanted } as AnnotationType<T>) : [];
  const fields = written.filter(({ value }) => !seen.some((each) => each.value === value));
  return [...seen, ...fields.map(({ member, value }) => ({ method: String(member), value }))];
}

function scheduleText({ cron, zone, every, pause }: Schedule): string {
  if (cron !== undefined) return zone === undefined ? cron : `${cron} ${zone}`;
  return every === undefined ? `${pause} ms after each run` : `every ${every} ms`;
}

function judge(bean: InspectedBean, name: string): Omit<EntryPoint, keyof Entry | 'bean'> {
  const isIt = (each: { name: string; kind?: string }) => each.name === name && !each.kind;
  const method = bean.methods.find(isIt);
  const [guards, otherAdvice]: [Check[], Check[]] = [[], []];
  const annotations = method ? shownAnnotations(method) : [];
  const unserved = new Set(annotations);
  for (const advice of shownAdvice(method?.advice ?? [])) {
    const demands = demandsOn(advice);
    const served = annotations.filter((use) => demands.serves(use));
    for (const use of served) unserved.delete(use);
    const check = { advice: advice.name, annotations: served.map(describeAnnotation), gap: gapIn(advice) };
    (demands.isDemanded && canRefuse(advice) ? guards : otherAdvice).push(check);
  }
  const otherAnnotations: string[] = [];
  for (const use of unserved) {
    if (isAboutAccess(use)) guards.push({ annotations: [describeAnnotation(use)], gap: 'no advice acts on it' });
    else if (!use.name.startsWith('heddle.')) otherAnnotations.push(describeAnnotation(use));
  }
  for (const { advice, reason } of bean.unreachable?.filter(isIt) ?? []) {
    for (const each of shownAdvice(advice)) {
      const check = { advice: each.name, annotations: [], gap: `selected, but not advised: ${reason}` };
      (canRefuse(each) ? guards : otherAdvice).push(check);
    }
  }
  if (!method && guards.length === 0)
    guards.push({ annotations: [], gap: 'its advice is not known until it is built' });
  const acting = guards.filter(({ gap }) => !gap).length;
  return {
    verdict: acting === 0 ? 'none' : acting < guards.length ? 'partly' : 'guarded',
    guards,
    otherAdvice,
    otherAnnotations,
  };
}

function isAboutAccess({ name, annotation }: Annotation): boolean {
  return name.startsWith('heddle.') ? name === 'heddle.Secured' : annotation.enforced;
}

/** It runs before the body. Our own `around` advice, such as a transaction or validation, does not ask who calls. */
function canRefuse(advice: AdviceDescription): boolean {
  return advice.kind === 'before' || (advice.kind === 'around' && !isOwnAdvice(advice));
}

function gapIn({ skippedOn, conditional }: AdviceDescription): string | undefined {
  return skippedOn ? `skipped on ${skippedOn}` : conditional ? 'only on some calls' : undefined;
}

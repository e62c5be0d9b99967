// Each name here is a promise to users: add to these lists with care, and never take from them.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { start } from './support/apps.js';

const PUBLIC = {
  heddle: {
    values: `After AfterReturning AfterThrowing Around Aspect Before Category Component Controller Domain
      HeddleError Implements Inject InjectionPoint Marker Package Pointcut PostConstruct PreDestroy ReturnsPromise Service Use Value
      all annotatedBeanMethods annotatedMembers annotation annotationsOf checkOptions createAlone createApp fromEnv fromFile inWaitingCallers inspectApp metaClass ref suggest use`,
    types: `AdviceConfig AdviceDescription AnnotateConfig IntroduceConfig MethodCandidate RuleConfig AnnotatedBeanMethod AnnotatedMember Annotation AnnotationType AnnotationUse App AppConfig AppLogger
      BeanDefinition BeanExplanation BeanInfo BeanOptions Beans Call CalledAnnotation Change Checks Class ClassMetaClass ErrorCode
      HeddleErrorDetails Helpers InspectOptions InspectedBean InspectedClass Inspection Invocation
      JoinPoint MetaClass MetaHook MetaMethod MetaProperty MethodDescription MismatchReason Plugin Scope
      Settings OptionRule VerifyReport BeanRequest Definitions SettingsSource`,
  },
  'heddle/domain': {
    values: `BelongsTo Entity Field HasMany NotTransactional Transactional debugSave finders inspectSchema persistence runMigrations
      transactionStatus`,
    types: `AddTo Criteria CustomType Decimal SchemaReport DataSourceOptions DebugSaveOptions Errors FieldError Finder Finders ListOptions
      Mapping Page PersistenceOptions Propagation RemoveFrom Restrictions SaveOptions TransactionOptions
      TransactionStatus ValidationError Values`,
  },
  'heddle/events': {
    values: `EventBus On events`,
    types: `DeadLetter EventsOptions OnOptions Orphan`,
  },
  'heddle/jobs': {
    values: `JobRunner Scheduled currentJob jobs`,
    types: `JobInfo JobRun JobsOptions Schedule`,
  },
  'heddle/transactions': {
    values: `NotTransactional TransactionManager Transactional drizzleAdapter knexAdapter kyselyAdapter inTransaction
      joiningPool pgAdapter joiningPrisma prismaAdapter
      superviseTransactions supervisingSignal transactionManager transactionStatus transactions`,
    types: `Propagation Supervisor Transaction TransactionAdapter TransactionOptions
      TransactionStatus TransactionsOptions`,
  },
  'heddle/testing': {
    values: `failEach idle isolate record slice unit withStubs`,
    types: `Double FailedRun Isolation RecordedCall Recording Unit UnitOptions`,
  },
  'heddle/aspects': {
    values: `CacheEvict Cacheable CircuitBreaker ConcurrencyLimit Logged Retryable Secured Timeout Traced Validated
      aspects currentSignal`,
    types: `AspectsOptions CacheEvictOptions CacheStore CacheableOptions CircuitBreakerOptions ConcurrencyLimitOptions
      LoggedOptions Logger RetryableOptions SecuredValue TracedOptions`,
  },
  'heddle/nest': { values: `HeddleModule`, types: `` },
  'heddle/ops': { values: `HealthCheck Ops ops`, types: `HealthCheckOptions OpsOptions OpsStatus` },
  'heddle/web': {
    values: `Delete Get Patch Post PublicError Put answerTo fastifyHeddle listRoutes requestScope serve web`,
    types: `ErrorAnswer FastifyHeddleOptions Filter FilterCall RouteInfo RouteInput RouteOptions ServeOptions Served WebOptions`,
  },
};

const APP = `autowire beans close container domainClasses env explain get getAll getAllAsync getAsync has inRequest metaClass
  partial serviceClasses settings weave wovenClasses`;

const words = (text: string) => text.split(/\s+/).filter(Boolean);

describe('the public names', () => {
  it('come from the entry points listed', () => {
    const { exports, bin } = JSON.parse(readFileSync(new URL(import.meta.resolve('heddle/package.json')), 'utf8'));
    expect(exports).to.have.all.keys(
      ...Object.keys(PUBLIC).map((entry) => entry.replace('heddle', '.')),
      './package.json',
    );
    expect(bin).to.have.all.keys('heddle');
  });

  for (const [entry, { values, types }] of Object.entries(PUBLIC)) {
    it(`of ${entry} are just those listed`, async () => {
      expect(Object.keys(await import(entry))).to.have.members(words(values));
      const declarations = readFileSync(new URL(import.meta.resolve(entry).replace(/js$/, 'd.ts')), 'utf8');
      expect(declarations).to.not.match(/^export (?!(type )?\{)/m);
      const lists = Array.from(declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list]) => list);
      expect(lists.join().match(/\b(?!type\b)\w+/g)).to.have.members(words(`${values} ${types}`));
    });
  }

  it('of an app are just those listed', async () => {
    const app = await start({});
    const members = [app, Object.getPrototypeOf(app)].flatMap(Object.getOwnPropertyNames);
    expect(members).to.have.members(['constructor', ...words(APP)]);
  });
});

export const HELP = `Writes a new Heddle app, or checks, explains, draws and types one without starting it.

Usage: heddle COMMAND [OPTIONS]

  init [FOLDER]           Write a small, working project; no file is overwritten
  check                   Report every fault and warning
    --strict                Fail on warnings too
  explain BEAN            Show a bean's dependencies, advice and metaclass changes
  match 'POINTCUT'        List the methods that a pointcut selects
    --why BEAN.METHOD       Show which part of it rules that method out
  routes                  List the controllers' routes, each with its advice
  settings                List each setting with its source
    --values                Print the values too, secrets included
  graph                   Draw the beans by package, with scopes, cycles and aspects
    -f, --format FORMAT     dot, mermaid or html (default: by the ending of --out, else dot)
    -o, --out FILE          Where to write (default: standard output)
  types                   Declare the beans, and what "enhance" adds, for TypeScript
    -o, --out FILE          Where to write (default: heddle-env.d.ts beside the config)
    --check                 Write nothing, and fail if the file is stale
    --strict                Have the compiler check fields, advice and @Validated; the file remembers it
    --watch                 Write it again after each change
  lock                    List each advised method with its advice, for one environment
    -o, --out FILE          Where to write (default: heddle.lock beside the config)
    --check                 Write nothing, and fail if the app differs from the file
  coverage -- COMMAND     Run the tests, and count the calls that each guard passed and refused
    --check                 Fail if a guard never refused a call of one of its methods
    --advice NAME           Count this advice in place of the before guards; may be repeated
  schema                  Open the database, and list what it lacks
    --write NAME            Make a knex migration that adds it
    -o, --out FOLDER        Where to write (default: the folder of dataSource.migrations)
    --check                 Fail if the database does not fit
  migrate                 Open the database, and run the migrations that have not run

For a running app that has ops({ socket }). Each needs --socket PATH:

  status                  Show health, circuits, caches, limits, jobs, dead letters and the boot
    --reset-circuit NAME    Close that circuit
    --clear-cache NAME      Empty that cache
    --redeliver ID          Deliver that dead letter again
  top 'POINTCUT'          Count and time the calls of each method
    --seconds N             Stop after so long (default: 300)
  trace 'POINTCUT'        Show each call as a tree, with the time of each method and advice
    --count N               Stop after so many calls (default: 10)
    --slower MS             Show only calls that take longer
    --seconds N             Stop after so long (default: 300)
    -o, --out FILE          Also write the calls for Perfetto or speedscope

Options:
  -c, --config FILE       The module whose default export is the config (default: heddle.config.{js,mjs,ts})
  -e, --env NAME          The environment (default: the config's, NODE_ENV, then development)
  --tsconfig FILE         The app's compiler options (default: the tsconfig.json nearest to the config)
  --nest FILE             Check, explain, match, lock or draw the Nest module that the file exports
  --json                  Print JSON, for check, explain, match, settings, routes, coverage, schema, status, top and trace
  -h, --help              Print this
  -v, --version           Print the version

Exit codes: 0 sound, 1 faults, stale types, a stale lock or schema, 2 a wrong call.`;

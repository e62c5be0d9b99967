// All that an ordinary process loads of `heddle coverage`.

/** The environment variable that holds a `CoverageRequest` as JSON. */
export const COVERAGE_VARIABLE = 'HEDDLE_COVERAGE';

/** Read as Heddle loads, since a test may replace the environment. */
export const requestedCoverage = process.env[COVERAGE_VARIABLE];

// Exact decimal numbers as text. Only what storing needs: reading, ordering and adding.

/** `units` × 10^-`scale`. */
export interface Decimal {
  readonly units: bigint;
  readonly scale: number;
}

/** The most that a PostgreSQL column can declare. It also keeps `1e999999999` from taking the heap. */
export const MOST_DIGITS = 1000;

export function parseDecimal(text: string): Decimal | undefined {
  const parts = text.length <= 2 * MOST_DIGITS + 2 && /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text);
  if (!parts) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = parts;
  const scale = fraction.length - Number(exponent);
  if (whole + fraction === '' || scale > MOST_DIGITS || whole.length + Number(exponent) > MOST_DIGITS) return undefined;
  const units = BigInt(sign + whole + fraction);
  return scale < 0 ? { units: units * 10n ** BigInt(-scale), scale: 0 } : { units, scale };
}

/** The digits before the point, without leading zeros, and those after it, without trailing zeros. */
export function digitsOf({ units, scale }: Decimal): [whole: string, fraction: string] {
  const digits = (units === 0n ? '' : String(units < 0n ? -units : units)).padStart(scale, '0');
  const point = digits.length - scale;
  let end = digits.length;
  while (end > point && digits[end - 1] === '0') end--;
  return [digits.slice(0, point), digits.slice(point, end)];
}

/** With `places` decimal places, or more if they are not zeros. It never rounds. */
export function formatDecimal(decimal: Decimal, places = decimal.scale): string {
  const [whole, digits] = digitsOf(decimal);
  const fraction = digits.padEnd(places, '0');
  return `${decimal.units < 0n ? '-' : ''}${whole || '0'}${fraction && '.'}${fraction}`;
}

export function addDecimals(first: Decimal, second: Decimal): Decimal {
  const scale = Math.max(first.scale, second.scale);
  const unitsOf = (decimal: Decimal) => decimal.units * 10n ** BigInt(scale - decimal.scale);
  return { units: unitsOf(first) + unitsOf(second), scale };
}

/** Text that is equal for equal numbers, and sorts as they do. */
export function sortKeyOf(decimal: Decimal): string {
  const [whole, fraction] = digitsOf(decimal);
  const key = String(whole.length).padStart(4, '0') + whole + fraction;
  // Among negative numbers the order is reversed, and the shorter of two that start alike is the greater.
  return decimal.units < 0n ? `-${key.replace(/\d/g, (digit) => String(9 - Number(digit)))}~` : key;
}

/** Whether reading `text` as a JavaScript number, and writing that out again, would give another number. */
export function roundsAsNumber(text: string): boolean {
  const [exact, read] = [parseDecimal(text), parseDecimal(String(Number(text)))];
  return !exact || !read || sortKeyOf(exact) !== sortKeyOf(read);
}

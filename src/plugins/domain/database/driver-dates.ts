// Dates on the dataSource bean. pg reads and writes a `timestamp` or a `date` in the time zone of the process, so one
// row would mean different instants on different machines. Here they are in UTC, as a domain class's are.
import { types } from 'node:util';
import { DATE } from '../model/value-types.js';
import { utcText } from './dialects.js';

type Parser = (text: string) => unknown;

export interface TypeParsers {
  getTypeParser(id: number, format?: string): Parser;
}

const [DAY, TIMESTAMP, TIMESTAMPTZ] = [1082, 1114, 1184];
const [DAY_LIST, TIMESTAMP_LIST, TIMESTAMPTZ_LIST] = [1182, 1115, 1185];

const withZone = (text: string) => text.replace(/(\d:\d\d(?:\.\d+)?)(?= BC|"|$)/g, '$1+00');
const atMidnight = (text: string) => text.replace(/\d+-\d\d-\d\d/g, '$& 00:00:00+00');
const holdsDate = (value: unknown): boolean => types.isDate(value) || (Array.isArray(value) && value.some(holdsDate));

export function utcParsers(driver: TypeParsers): TypeParsers {
  // An app that has told the driver to give something other than a Date keeps that.
  const inUtc = (id: number, zoned: number, rewrite: (text: string) => string): Parser => {
    const [plain, withZones] = [driver.getTypeParser(id), driver.getTypeParser(zoned)];
    return (text) => {
      const value = plain(text);
      return holdsDate(value) ? withZones(rewrite(text)) : value;
    };
  };
  return {
    getTypeParser(id, format) {
      if (id === TIMESTAMP) return (text) => driver.getTypeParser(TIMESTAMPTZ)(withZone(text));
      if (id === TIMESTAMP_LIST) return inUtc(id, TIMESTAMPTZ_LIST, withZone);
      if (id === DAY || id === DAY_LIST) return inUtc(id, id === DAY ? TIMESTAMPTZ : TIMESTAMPTZ_LIST, atMidnight);
      return driver.getTypeParser(id, format);
    },
  };
}

export function bindInUtc(value: unknown): unknown {
  if (Array.isArray(value)) return holdsDate(value) ? value.map(bindInUtc) : value;
  return types.isDate(value) && DATE.holds(new Date(value)) ? utcText(value.getTime()) : value;
}

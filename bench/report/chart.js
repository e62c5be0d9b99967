// A panel of bars for each row that has peers. Bars start at zero; one that would dwarf the rest is cut off.
import { number } from './rows.js';

const COLUMNS = 2;
const PANEL_WIDTH = 460;
const LABEL_WIDTH = 180;
const BAR_WIDTH = 200;
const LINE = 18;
const MARGIN = 16;
/** A panel's scale ends at this many times the greater of Heddle's figure and the best peer's. */
const REACH = 4;
const COLOURS = { subject: '#0b62c4', variant: '#9cc3ee', floor: '#2e8b57', peer: '#a3a9b1' };

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (x, y, content, attributes = '') => `<text x="${x}" y="${y}"${attributes}>${escaped(content)}</text>`;

export function chart(rows) {
  const shown = rows.filter(({ bestPeer }) => bestPeer);
  const panels = [];
  let top = MARGIN;
  for (let first = 0; first < shown.length; first += COLUMNS) {
    const band = shown.slice(first, first + COLUMNS);
    for (const [column, row] of band.entries()) {
      panels.push(`<g transform="translate(${MARGIN + column * PANEL_WIDTH} ${top})">`, ...panel(row), '</g>');
    }
    top += (Math.max(...band.map(({ entries }) => entries.length)) + 2) * LINE;
  }
  const [width, height] = [COLUMNS * PANEL_WIDTH + MARGIN, top + LINE + MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="#1f2328">`,
    '<title>Heddle beside hand-written code and its peers</title>',
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...panels,
    text(MARGIN, top + 12, 'Shorter is better. Bars are medians, lines are ranges, and a pointed bar is cut off.'),
    '</svg>\n',
  ].join('\n');
}

function panel({ title, unit, entries, heddle }) {
  const sorted = entries.toSorted((a, b) => a.median - b.median);
  const bestPeer = sorted.find(({ role }) => role === 'peer');
  const end = Math.min(sorted.at(-1).median, REACH * Math.max(heddle.median, bestPeer.median));
  const x = (value) => LABEL_WIDTH + Math.round((Math.min(value, end) / end) * BAR_WIDTH);
  const bars = sorted.flatMap(({ label, role, median, least, most }, index) => {
    const y = (index + 1) * LINE;
    const weight = role === 'subject' ? ' font-weight="bold"' : '';
    const cut = median > end;
    return [
      text(LABEL_WIDTH - 8, y + 11, label, ` text-anchor="end"${weight}`),
      `<path d="M${LABEL_WIDTH} ${y}H${x(median)}${cut ? 'l7 7l-7 7' : 'v14'}H${LABEL_WIDTH}z" fill="${COLOURS[role]}"/>`,
      ...(cut ? [] : [`<path d="M${x(least)} ${y + 7}H${x(most)}" stroke="#1f2328"/>`]),
      text(x(most) + (cut ? 12 : 5), y + 11, number(median), weight),
    ];
  });
  return [text(0, 11, `${title} (${unit})`, ' font-size="13" font-weight="bold"'), ...bars];
}

/** The part of the page's script that fills the table of entry points. */
export const TABLE = String.raw`
const keyOf = (bean, method) => JSON.stringify([bean, method]);
const triggers = new Map();
for (const { bean, method, kind, trigger } of entryPoints) {
  const key = keyOf(bean, method);
  triggers.set(key, [...(triggers.get(key) ?? []), kind === 'exposed' ? 'exposed over JSON-RPC' : kind + ' ' + trigger]);
}
const triggersOf = (bean, method) => triggers.get(keyOf(bean.name, method)) ?? [];

function checkItem({ advice, annotations, gap }) {
  const lines = annotations.map((annotation) => element('div', annotation));
  return element('div', lines, advice && (lines.length > 0 ? element('small', 'by ' + advice) : advice), gap && element('mark', gap));
}

function rowOf({ kind, trigger, bean, method, verdict, guards, otherAdvice, otherAnnotations }) {
  const row = element(
    'tr',
    element('td', element('em', kind), kind === 'exposed' ? 'JSON-RPC' : trigger),
    element('td', methodLink(beanNamed.get(bean), method)),
    element('td', verdict === 'none' && element('mark', guards.some((guard) => guard.advice || guard.annotations.length > 0) ? 'NO GUARD THAT ALWAYS ACTS' : 'NO GUARD'), guards.map(checkItem),
      otherAnnotations.map((annotation) => element('div', 'with ' + annotation))),
    element('td', otherAdvice.map(checkItem)),
  );
  row.className = verdict;
  return row;
}

function fillTable() {
  const results = search.value.trim() === '' ? undefined : found();
  const keys = new Set(results?.map(({ node, method }) => keyOf(node.bean?.name, method)));
  const isFound = ({ bean, method }) => !results || keys.has(keyOf(bean, method)) || keys.has(keyOf(bean));
  const shown = entryPoints.filter((entry) => isFound(entry) && !(byId('unguarded').checked && entry.verdict === 'guarded'));
  const counted = (verdict) => entryPoints.filter((entry) => entry.verdict === verdict).length;
  byId('summary').textContent =
    entryPoints.length + (entryPoints.length === 1 ? ' entry point, ' : ' entry points, ') + counted('none') + ' with no guard' +
    (counted('partly') > 0 ? ', ' + counted('partly') + ' with a gap' : '') +
    (shown.length < entryPoints.length ? '; ' + shown.length + ' shown' : '');
  byId('rows').replaceChildren();
  for (const entry of shown) byId('rows').append(rowOf(entry));
}
byId('unguarded').onchange = fillTable;
`;

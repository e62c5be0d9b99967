/** The part of the page's script that finds nodes and methods. */
export const SEARCH = String.raw`
/** A longer list would slow each key press. */
const MOST_RESULTS = 500;
const lower = (texts) => texts.join('\n').toLowerCase();
let index;

/** One item for each node, and one for each of its members. The details are what a result shows as its reason. */
function itemsOf(node) {
  const { id, label, note, bean } = node;
  const owners = bean ? [label, ...bean.aliases, classOf(bean)] : [label];
  const qualified = (member) => owners.map((owner) => owner + '.' + member);
  const advice = [...new Set(adviceOf.get(id).map((each) => each.advice))];
  const own = lower([note, ...owners]);
  const memberItem = ({ name, signature, advice, annotations = [], reason }) => {
    const details = [
      ...annotations,
      ...triggersOf(bean, name),
      ...advice.map((each) => each.kind + ' ' + each.name),
      ...(reason ? ['selected, but not advised'] : []),
    ];
    return { node, method: name, details, names: lower([signature, ...qualified(name)]), context: own };
  };
  return [
    { node, details: advice, names: lower([own, ...advice.flatMap((name) => qualified(name.split('.').at(-1)))]), context: '' },
    ...(bean ? [...bean.methods, ...bean.unreachable].map(memberItem) : []),
  ];
}

/** "@Secured" also finds "@security.Secured", and "heddle.Secured" finds "@Secured". */
const searchedText = (detail) => lower([detail, detail.replace(/^@[^\s(]*\./, '@'), detail.replace(/^@/, '@heddle.')]);

/** What holds every word of the search: exact names first, then nodes, then methods. */
function found() {
  const query = search.value.trim().toLowerCase();
  const words = query.split(/\s+/);
  index ??= nodes.flatMap(itemsOf).map((item) => ({ ...item, texts: item.details.map(searchedText) }));
  const foundNodes = new Set();
  const results = index.flatMap(({ node, method, details, texts, names, context }) => {
    const isIn = (text) => (word) => text.includes(word);
    if (!words.every((word) => [names, context, ...texts].some((text) => text.includes(word)))) return [];
    const reasons = query ? details.filter((_, at) => words.some(isIn(texts[at]))) : [];
    if (method === undefined) foundNodes.add(node);
    // A bean's name is part of the full name of each of its methods.
    else if (foundNodes.has(node) && !(query && [method, ...reasons.filter((each) => each[0] === '@')].some((text) => words.some(isIn(text.toLowerCase()))))) return [];
    const isExact = !query || names.split('\n').includes(query) || method?.toLowerCase() === query;
    const rank = (isExact ? 0 : 3) + (method !== undefined ? 2 : node.label.toLowerCase().includes(query) ? 0 : 1);
    return { node, method, reasons, rank };
  });
  return results.sort((a, b) => a.rank - b.rank || a.node.label.localeCompare(b.node.label, undefined, { numeric: true }));
}

function list() {
  const searching = search.value.trim() !== '';
  const results = found();
  unmark(searching);
  if (searching) marked = [...new Set(results.map(({ node }) => node))];
  for (const { id } of marked) byId(id).classList.add('found');
  const item = ({ node, method, reasons }) => [
    method === undefined ? link(node) : methodLink(node, method),
    ...reasons.map((reason) => element('small', reason)),
  ];
  const missed = ({ node }) => node.bean?.unreachable.map(({ name, reason }) => [methodLink(node, name), element('small', reason)]) ?? [];
  const cut = results.length > MOST_RESULTS ? ', of which the first ' + MOST_RESULTS + ' are listed' : '';
  panel.replaceChildren(
    ...(searching
      ? [element('p', results.length + ' found' + cut), ...section('Results', results.slice(0, MOST_RESULTS).map(item))]
      : [
          element('p', place.isTable ? 'Click a method to explain it.' : 'Click a bean to explain it. Drag to move, scroll to zoom.'),
          ...section('Selected, but not advised', results.flatMap(missed)),
          ...cycleMembers.flatMap(cycleSection),
          ...section('All', results.map(item)),
        ]),
  );
  drawLabels();
}
`;

/** The part of the page's script that selects, explains and searches. It runs last, and starts the page. */
export const PANEL = String.raw`
const beanNamed = new Map(nodes.filter((node) => node.bean).map((node) => [node.bean.name, node]));
const edges = [...view.querySelectorAll('.edge')];
const adviceOf = new Map(nodes.map(({ id }) => [id, []]));
for (const each of advice) adviceOf.get(each.from).push(each);
let selected;
let neighbours = [];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children.flat().filter(Boolean));
  return made;
}

function link(node, label = node.label) {
  const button = element('button', label);
  button.onclick = () => goTo(node, true);
  return button;
}

function section(title, items) {
  return items.length === 0 ? [] : [element('h3', title), element('ul', items.map((item) => element('li', item)))];
}

function unmark(focused) {
  picture.classList.toggle('focused', focused);
  for (const marked of view.querySelectorAll('.near, .found, .selected')) marked.classList.remove('near', 'found', 'selected');
  panel.scrollTop = 0;
  [selected, neighbours] = [undefined, []];
}

function select(node, travel) {
  unmark(true);
  const own = edges.filter(({ dataset }) => dataset.from === node.id || dataset.to === node.id);
  const ids = new Set(own.flatMap(({ dataset }) => [dataset.from, dataset.to]).filter((id) => id !== node.id));
  [selected, neighbours] = [node, Array.from(ids, (id) => nodeWithId.get(id))];
  byId(node.id).classList.add('selected', 'near');
  for (const part of [...own, ...Array.from(ids, byId)]) part.classList.add('near');
  const advisedMethod = ({ to, method, kind, advice }) => [
    link(nodeWithId.get(to), nodeWithId.get(to).label + '.' + method),
    element('small', kind + ' ' + advice),
  ];
  panel.replaceChildren(
    element('h2', node.label),
    element('p', node.note),
    ...section('Why', (node.why ?? []).map((reason) => [reason])),
    ...(node.bean ? explanation(node.bean) : []),
    ...section('Advises', adviceOf.get(node.id).map(advisedMethod)),
  );
  if (travel) reveal(node, neighbours);
  drawLabels();
}

// The address holds the selection by name, so that it survives a reload, Back, and a new drawing of the graph.
const hashOf = (node) => (node ? '#' + new URLSearchParams(node.bean ? { bean: node.bean.name } : node.why ? { removed: node.id } : { advice: node.label }) : '');

function goTo(node, travel) {
  if (location.hash !== hashOf(node)) history.pushState(null, '', hashOf(node) || '#');
  node ? select(node, travel) : list();
}

function followAddress() {
  const node = nodes.find((each) => hashOf(each) === location.hash);
  node ? select(node, true) : list();
}

function explanation(bean) {
  const links = (names) => names.map((name) => link(beanNamed.get(name)));
  const adviceItem = ({ kind, name, bean: adviser, pointcut, conditional }) =>
    element('li', kind + ' ', adviser ? link(beanNamed.get(adviser), name) : name, conditional && ', on some calls', element('code', pointcut));
  const facts = [
    bean.class && (bean.package ? bean.package + '.' : '') + bean.class,
    'defined at ' + bean.definedAt,
    bean.aliases.length > 0 && 'also named ' + bean.aliases.join(', '),
    bean.cycle > 0 && (bean.cycle === 1 ? 'needs itself' : 'in a cycle of ' + bean.cycle + ' beans'),
  ];
  return [
    ...facts.filter(Boolean).map((fact) => element('p', fact)),
    ...section('Needs', links(bean.dependencies)),
    ...section('Needed by', links(bean.dependents)),
    ...section(
      'Methods, with advice from the outside in',
      bean.methods.map(({ name, advice, metaClass, annotations = [], rules = [] }) => [
        name,
        advice.length > 0 && element('ol', advice.map(adviceItem)),
        ...annotations.map(({ name, givenBy }) => element('small', '@' + name + ', given by ' + givenBy)),
        ...rules.map((rule) => element('small', 'rule: ' + rule)),
        metaClass && element('small', 'metaclass: ' + metaClass),
      ]),
    ),
    ...section('Metaclass changes', bean.metaClass.map(({ is, name, change }) => [is + ' ' + name, element('small', change)])),
  ];
}

function searchedText({ id, label, note, bean }) {
  const ofMethod = ({ name, advice }) => [label + '.' + name, (bean.class ?? '') + '.' + name, ...advice.map(({ name }) => name)];
  const ofBean = bean ? [bean.package + '.' + (bean.class ?? ''), ...bean.aliases, ...bean.methods.flatMap(ofMethod)] : [];
  const ofAspect = adviceOf.get(id).flatMap(({ advice }) => [advice, label + '.' + advice.split('.').at(-1)]);
  return [label, note, ...ofBean, ...new Set(ofAspect)].join(' ').toLowerCase();
}

/** The nodes that hold every word of the search: first those that hold it in their names, then in their own advice. */
function found() {
  const query = search.value.trim().toLowerCase();
  const has = (text) => text.toLowerCase().includes(query);
  const holdsAll = (node) => query.split(/\s+/).every((word) => (node.text ??= searchedText(node)).includes(word));
  const rank = ({ id, label }) =>
    label.toLowerCase() === query ? 0 : has(label) ? 1 : adviceOf.get(id).some(({ advice }) => has(advice)) ? 2 : 3;
  return nodes.filter(holdsAll).sort((a, b) => rank(a) - rank(b) || a.label.localeCompare(b.label, undefined, { numeric: true }));
}

function list() {
  const searching = search.value.trim() !== '';
  const results = found();
  unmark(searching);
  if (searching) for (const { id } of results) byId(id).classList.add('found');
  panel.replaceChildren(
    element('p', searching ? results.length + ' found' : 'Click a bean to explain it. Drag to move, scroll to zoom.'),
    ...section(searching ? 'Results' : 'All', results.map((node) => link(node))),
  );
  drawLabels();
}

search.oninput = list;
document.onkeydown = (event) => {
  if (event.key === 'Enter' && event.target === search && found().length > 0) {
    search.blur();
    goTo(found()[0], true);
  }
  if (event.key === 'Escape') {
    search.value = '';
    search.blur();
    goTo(undefined);
  }
  if (event.key === '/') {
    event.preventDefault();
    search.focus();
    search.select();
  }
};
window.onpopstate = followAddress;
fit();
followAddress();
`;

/** The part of the page's script that selects a node and explains it. */
export const PANEL = String.raw`
const beanNamed = new Map(nodes.filter((node) => node.bean).map((node) => [node.bean.name, node]));
const edges = [...view.querySelectorAll('.edge')];
const adviceOf = new Map(nodes.map(({ id }) => [id, []]));
for (const each of advice) adviceOf.get(each.from).push(each);
const cycleMembers = cycles.map((ids) => ids.map((id) => nodeWithId.get(id)));
const cycleOf = new Map(cycleMembers.flatMap((members) => members.map((node) => [node, members])));
let selected;
/** The selected node, its neighbours and its cycle, or what the search found. */
let marked = [];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children.flat().filter(Boolean));
  return made;
}

function link(node, label = node.label, method) {
  const button = element('button', label);
  button.onclick = () => goTo({ node, method }, true);
  return button;
}

const methodLink = (node, method) => link(node, node.label + '.' + method, method);

function section(title, items) {
  return items.length === 0 ? [] : [element('h3', title), element('ul', items.map((item) => (item.tagName === 'LI' ? item : element('li', item))))];
}

function unmark(focused) {
  picture.classList.toggle('focused', focused);
  for (const part of view.querySelectorAll('.near, .found, .selected')) part.classList.remove('near', 'found', 'selected');
  panel.scrollTop = 0;
  [selected, marked] = [undefined, []];
}

function select(node, method, travel) {
  unmark(true);
  const cycle = new Set(cycleOf.get(node)?.map(({ id }) => id));
  const own = edges.filter(({ dataset }) => dataset.from === node.id || dataset.to === node.id);
  const around = edges.filter(({ dataset, classList }) => classList.contains('cycle') && cycle.has(dataset.from));
  const ids = new Set([node.id, ...[...own, ...around].flatMap(({ dataset }) => [dataset.from, dataset.to])]);
  [selected, marked] = [node, Array.from(ids, (id) => nodeWithId.get(id))];
  byId(node.id).classList.add('selected');
  for (const part of [...own, ...around, ...Array.from(ids, byId)]) part.classList.add('near');
  const advisedMethod = ({ to, method, kind, advice }) => [methodLink(nodeWithId.get(to), method), element('small', kind + ' ' + advice)];
  panel.replaceChildren(
    element('h2', node.label),
    element('p', node.note),
    ...section('Why', (node.why ?? []).map((reason) => [reason])),
    ...(node.bean ? explanation(node, method) : []),
    ...section('Advises', adviceOf.get(node.id).map(advisedMethod)),
  );
  panel.querySelector('.current')?.scrollIntoView({ block: 'nearest' });
  if (travel) reveal(node, marked);
  drawLabels();
}

function explanation(node, current) {
  const { bean } = node;
  const links = (names) => names.map((name) => link(beanNamed.get(name)));
  const adviceItem = ({ kind, name, bean: adviser, pointcut, conditional, skippedOn }) =>
    element(
      'li',
      kind + ' ',
      beanNamed.has(adviser) ? link(beanNamed.get(adviser), name) : name,
      conditional && ', on some calls',
      skippedOn && element('mark', 'skipped on ' + skippedOn),
      pointcut && element('code', pointcut),
    );
  const member = (name, ...details) => {
    const item = element('li', name, ...details);
    item.classList.toggle('current', name === current);
    return item;
  };
  const facts = [
    bean.class && classOf(bean),
    'defined at ' + bean.definedAt,
    bean.aliases.length > 0 && 'also named ' + bean.aliases.join(', '),
  ];
  return [
    ...facts.filter(Boolean).map((fact) => element('p', fact)),
    ...section(
      'Selected, but not advised',
      bean.unreachable.map(({ name, advice, reason }) => member(name, element('mark', reason), element('ol', advice.map(adviceItem)))),
    ),
    ...cycleSection(cycleOf.get(node) ?? []),
    ...section('Needs', links(bean.dependencies)),
    ...section('Needed by', links(bean.dependents)),
    ...section(
      'Methods, with advice from the outside in',
      bean.methods.map(({ name, advice, metaClass, annotations, rules = [] }) =>
        member(
          name,
          triggersOf(bean, name).map((trigger) => element('small', trigger)),
          advice.length > 0 && element('ol', advice.map(adviceItem)),
          annotations.map((annotation) => element('b', annotation)),
          rules.map((rule) => element('small', 'rule: ' + rule)),
          metaClass && element('small', 'metaclass: ' + metaClass),
        ),
      ),
    ),
    ...section('Metaclass changes', bean.metaClass.map(({ is, name, change }) => [is + ' ' + name, element('small', change)])),
  ];
}

const cycleSection = (members) =>
  section(members.length === 1 ? 'Needs itself' : 'A cycle of ' + members.length + ' beans', members.map((node) => link(node)));

const classOf = (bean) => (bean.package ? bean.package + '.' : '') + (bean.class ?? '');

byId('more').onclick = () => {
  byId('unnamed')?.remove();
  const list = element('div', section('Not named in the picture', unnamed.map((node) => link(node))));
  list.id = 'unnamed';
  panel.prepend(list);
  panel.scrollTop = 0;
};
`;

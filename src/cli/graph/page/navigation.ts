/** The part of the page's script that follows the address and the keys. It runs last, and starts the page. */
export const NAVIGATION = String.raw`
let place = { isTable: false };

// The address holds the selection by name, so that it survives a reload, Back, and a new drawing of the graph.
const addressOf = (node) => (node.bean ? ['bean', node.bean.name] : node.why ? ['removed', node.id] : ['advice', node.label]);

function show(next, travel) {
  const { node, method, isTable } = next;
  if (isTable && !place.isTable) fillTable();
  place = next;
  document.body.classList.toggle('tabular', isTable);
  byId('entries').hidden = !isTable;
  byId('to-table').setAttribute('aria-selected', isTable);
  byId('to-picture').setAttribute('aria-selected', !isTable);
  node ? select(node, method, travel) : list();
}

function goTo({ node, method, isTable = place.isTable }, travel) {
  const parts = [isTable && ['view', 'entry-points'], node && addressOf(node), method !== undefined && ['method', method]];
  const query = String(new URLSearchParams(parts.filter(Boolean)));
  if (location.hash.slice(1) !== query) history.pushState(null, '', '#' + query);
  show({ node, method, isTable }, travel);
}

function followAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const node = nodes.find((each) => parts.get(addressOf(each)[0]) === addressOf(each)[1]);
  show({ node, method: parts.get('method') ?? undefined, isTable: parts.get('view') === 'entry-points' }, true);
}

function searchChanged() {
  place = { isTable: place.isTable };
  list();
  if (place.isTable) fillTable();
}

search.oninput = searchChanged;
byId('to-picture').onclick = () => goTo({ ...place, isTable: false });
byId('to-table').onclick = () => goTo({ ...place, isTable: true });
document.onkeydown = (event) => {
  if (event.key === 'Enter' && event.target === search && found().length > 0) {
    search.blur();
    goTo(found()[0], true);
  }
  if (event.key === 'Escape') {
    search.value = '';
    search.blur();
    searchChanged();
    goTo({});
  }
  // A slash starts a new search, unless it can be part of a route.
  if (event.key === '/' && !(event.target === search && /^$| $|\//.test(search.value))) {
    event.preventDefault();
    search.focus();
    search.select();
  }
};
window.onpopstate = followAddress;
fit();
followAddress();
`;

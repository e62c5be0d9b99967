/**
 * The part of the page's script that keeps names readable. Like those on a map, its labels have one size at every
 * zoom. Whatever is selected, next to that or found is named in full, or else counted.
 */
export const LABELS = String.raw`
/** Below this, the text inside the boxes is too small, and labels take its place. */
const LEAST_TEXT_SCALE = 0.72;
const LINE_HEIGHT = 10;
const PIN_HEIGHT = 13;
/** More would hide the picture. */
const MOST_PINS = 60;
/** The marked nodes that there was no room to name. */
let unnamed = [];
/** A name may be larger than its box, so a click is first tried on these. */
let namePlaces = [];
const covers = (place, x, y) => collide(place, { x, y, width: 0, height: 0 });

function nodeNamedAt({ clientX, clientY }) {
  const { left, top } = picture.getBoundingClientRect();
  return namePlaces.find(({ place }) => covers(place, clientX - left, clientY - top))?.node;
}
const ruler = document.createElement('canvas').getContext('2d');
ruler.font = '10px system-ui, sans-serif';
const widths = new Map();
const widthOf = (text) => widths.get(text) ?? widths.set(text, ruler.measureText(text).width).get(text);
const collide = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

function draw(parent, tag, attributes, text = '') {
  const drawn = parent.appendChild(document.createElementNS(picture.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) drawn.setAttribute(name, value);
  drawn.textContent = text;
  return drawn;
}

/** Breaks a name at the word boundary nearest to its middle. */
function inTwoLines(name) {
  const offCentre = (index) => Math.abs(index - name.length / 2);
  const [at] = Array.from(name.matchAll(/(?<=[a-z\d])[A-Z]|(?<=[._-])./g), ({ index }) => index).sort((a, b) => offCentre(a) - offCentre(b));
  return at ? [name.slice(0, at), name.slice(at)] : [name];
}

function linesOf({ label: name, forms }, { width, height }) {
  if (widthOf(name) <= width) return [name];
  const lines = inTwoLines(name);
  return height >= 2 * LINE_HEIGHT - 2 && lines.every((line) => widthOf(line) <= width) ? lines : [forms.find((form) => widthOf(form) <= width) ?? forms.at(-1)];
}

/** Places for a pin, the best first: on its box or next to it, or if that is out of view, along the border. */
function placesFor(label, box, screen) {
  const size = { width: widthOf(label) + 8, height: PIN_HEIGHT };
  const clamped = (left, top) => ({
    ...size,
    x: Math.max(2, Math.min(screen.width - size.width - 2, left)),
    y: Math.max(2, Math.min(screen.height - size.height - 2, top)),
  });
  const first = clamped(box.x + (box.width - size.width) / 2, box.y + (box.height - size.height) / 2);
  return Array.from({ length: isInView(box) ? 5 : 25 }, (_, index) => {
    const step = Math.ceil(index / 2) * (index % 2 ? 1 : -1);
    return clamped(first.x, first.y + step * (PIN_HEIGHT + 0.5));
  }).filter((place) => place.width <= screen.width - 4);
}

function drawLabels() {
  const isFar = camera.scale < LEAST_TEXT_SCALE;
  picture.classList.toggle('far', isFar);
  labels.replaceChildren();
  namePlaces = [];
  const screen = { x: 0, y: 0, width: picture.clientWidth, height: picture.clientHeight };
  const taken = [];
  const take = (place) => !taken.some((other) => collide(place, other)) && taken.push(place);
  const leaders = draw(labels, 'g', {});
  const [pinned, isMarked] = [new Set(), new Set(marked)];

  const boxes = marked.slice(0, MOST_PINS).map((node) => ({ node, ...onScreen(node.box) }));

  function pin(node, tries) {
    const hidesOther = (place) => boxes.some((box) => box.node !== node && covers(place, box.x + box.width / 2, box.y + box.height / 2));
    const box = onScreen(node.box);
    const place = pinned.size < MOST_PINS && placesFor(node.label, box, screen).sort((a, b) => hidesOther(a) - hidesOther(b)).slice(0, tries).find(take);
    if (!place) return false;
    const [x, y] = [place.x + place.width / 2, place.y + place.height / 2];
    if (isInView(box)) draw(leaders, 'line', { x1: x, y1: y, x2: box.x + box.width / 2, y2: box.y + box.height / 2 });
    const drawn = draw(labels, 'g', { class: (isInView(box) ? 'tag' : 'pin') + (node === selected ? ' chosen' : ''), 'data-id': node.id });
    namePlaces.push({ node, place });
    draw(drawn, 'rect', { ...place, rx: 4 });
    draw(drawn, 'text', { x, y: y + 3.5 }, node.label);
    return pinned.add(node);
  }
  function labelPackage({ label, box }) {
    const { x, y } = onScreen(box);
    const place = { x: x + 3, y: y - 3, width: widthOf(label) * 1.15, height: LINE_HEIGHT };
    if (collide(place, screen) && take(place)) draw(labels, 'text', { class: 'title', x: place.x, y: place.y + 9 }, label);
  }
  function labelNode(node) {
    const { x, y, width, height } = onScreen(node.box);
    if (pinned.has(node) || !collide({ x, y, width, height }, screen)) return;
    const lines = linesOf(node, { width: width - 2, height });
    const size = { width: Math.max(...lines.map(widthOf)) + 2, height: lines.length * LINE_HEIGHT - 1 };
    const place = { ...size, x: x + (width - size.width) / 2, y: y + (height - size.height) / 2 };
    if (!take(place)) return;
    if (lines.join('') === node.label && isInView(place)) waiting.delete(node);
    namePlaces.push({ node, place });
    const name = draw(labels, 'g', { class: isMarked.has(node) ? 'name marked' : 'name', 'data-id': node.id });
    const text = draw(name, 'text', {});
    lines.forEach((line, index) => draw(text, 'tspan', { x: x + width / 2, y: place.y + 8 + index * LINE_HEIGHT }, line));
  }

  // The corner is kept for the count, and no pin may cover a box that names itself.
  if (marked.length > 0) taken.push({ x: 0, y: screen.height - 40, width: 122, height: 40 });
  const namesItself = ({ box, label, forms }) => !isFar && forms[0] === label && isInView(onScreen(box)) && take(onScreen(box));
  // Each gets the chance of its own box before any is moved aside.
  const waiting = new Set(marked.filter((node) => !namesItself(node)).filter((node) => !pin(node, 1)).filter((node) => !pin(node)));
  if (isFar) {
    packages.forEach(labelPackage);
    nodes.forEach(labelNode);
  }
  unnamed = [...waiting];
  byId('more').hidden = unnamed.length === 0;
  byId('more').textContent = unnamed.length + ' more';
}
`;

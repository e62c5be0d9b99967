/**
 * The part of the page's script that keeps names readable. Like those on a map, its labels have one size at every
 * zoom, and where two would collide the less important one is left out.
 */
export const LABELS = String.raw`
/** Below this, the text inside the boxes is too small, and labels take its place. */
const LEAST_TEXT_SCALE = 0.72;
const LINE_HEIGHT = 10;
const LEAST_CHARACTERS = 6;
const PIN_HEIGHT = 20;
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

/** Cuts a name to a width: first its role, which many share, then its middle, since names often differ at the end. */
function shortened(name, width) {
  const characters = Array.from(name.replace(/(?<=.)(Service|Controller|Repository|Aspect)$/, '…'));
  for (let kept = characters.length; kept >= LEAST_CHARACTERS; kept--) {
    const cut = kept === characters.length ? characters : [...characters.slice(0, kept >> 1), '…', ...characters.slice((kept >> 1) - kept)];
    if (widthOf(cut.join('')) <= width) return cut.join('');
  }
  return name;
}

function linesOf(name, { width, height }) {
  if (widthOf(name) <= width) return [name];
  const lines = inTwoLines(name);
  return height >= 2 * LINE_HEIGHT - 2 && lines.every((line) => widthOf(line) <= width) ? lines : [shortened(name, width)];
}

function drawLabels() {
  const isFar = camera.scale < LEAST_TEXT_SCALE;
  picture.classList.toggle('far', isFar);
  labels.replaceChildren();
  const screen = { x: 0, y: 0, width: picture.clientWidth, height: picture.clientHeight };
  const taken = [];
  const take = (place) => !taken.some((other) => collide(place, other)) && taken.push(place);

  // A neighbour that is out of view gets a pin at the border, as near to its direction as there is room.
  for (const { id, label, box } of neighbours) {
    const { x, y, width, height } = onScreen(box);
    if (isInView({ x, y, width, height })) continue;
    const size = { width: widthOf(label) * 1.2 + 14, height: PIN_HEIGHT };
    const clamped = (left, top) => ({
      ...size,
      x: Math.max(2, Math.min(screen.width - size.width - 2, left)),
      y: Math.max(2, Math.min(screen.height - size.height - 2, top)),
    });
    const first = clamped(x + (width - size.width) / 2, y + height / 2);
    const steps = Array.from({ length: 16 }, (_, index) => Math.ceil(index / 2) * (index % 2 ? 1 : -1));
    const place = steps.map((step) => clamped(first.x, first.y + step * (PIN_HEIGHT + 2))).find(take);
    if (!place) continue;
    const pin = draw(labels, 'g', { class: 'pin', 'data-id': id });
    draw(pin, 'rect', { ...place, rx: 10 });
    draw(pin, 'text', { x: place.x + place.width / 2, y: place.y + 14 }, label);
  }
  if (!isFar) return;

  function labelPackage({ label, box }) {
    const { x, y } = onScreen(box);
    const place = { x: x + 3, y: y - 3, width: widthOf(label) * 1.15, height: LINE_HEIGHT };
    if (collide(place, screen) && take(place)) draw(labels, 'text', { class: 'title', x: place.x, y: place.y + 9 }, label);
  }
  function labelNode({ id, label, box }) {
    const { x, y, width, height } = onScreen(box);
    if (!collide({ x, y, width, height }, screen)) return;
    const lines = isMarked({ id }) ? [label] : linesOf(label, { width, height });
    const size = { width: Math.max(...lines.map(widthOf)) + 2, height: lines.length * LINE_HEIGHT - 1 };
    const place = { ...size, x: x + (width - size.width) / 2, y: y + (height - size.height) / 2 };
    if (!take(place)) return;
    const text = draw(labels, 'text', { class: isMarked({ id }) ? 'name marked' : 'name' });
    lines.forEach((line, index) => draw(text, 'tspan', { x: x + width / 2, y: place.y + 8 + index * LINE_HEIGHT }, line));
  }
  const isMarked = ({ id }) => byId(id).matches('.near, .found');
  if (selected) labelNode(selected);
  nodes.filter(isMarked).forEach(labelNode);
  packages.forEach(labelPackage);
  nodes.filter((node) => !isMarked(node)).forEach(labelNode);
}
`;

/** The part of the page's script that moves and zooms the picture. */
export const CAMERA = String.raw`
const READABLE_SCALE = 0.75;
/** Below this, a bean and its neighbours are too small to be worth showing together. */
const LEAST_NEIGHBOURHOOD_SCALE = 0.5;
const camera = { x: 0, y: 0, scale: 1 };
/** Until the reader moves the picture, it is fitted again whenever the window changes. */
let fitted = false;

function move(x, y, scale) {
  Object.assign(camera, { x, y, scale });
  fitted = false;
  view.setAttribute('transform', 'translate(' + x + ' ' + y + ') scale(' + scale + ')');
  drawLabels();
}

function zoom(factor, x = picture.clientWidth / 2, y = picture.clientHeight / 2) {
  const by = Math.min(4, Math.max(0.02, camera.scale * factor)) / camera.scale;
  move(x - (x - camera.x) * by, y - (y - camera.y) * by, camera.scale * by);
}

function centre({ x, y, width, height }, scale) {
  move(picture.clientWidth / 2 - (x + width / 2) * scale, picture.clientHeight / 2 - (y + height / 2) * scale, scale);
}

const scaleToFit = ({ width, height }) => Math.min(1.2, picture.clientWidth / (width + 40), picture.clientHeight / (height + 40));

function fit() {
  const box = view.getBBox();
  centre(box, scaleToFit(box));
  fitted = true;
}

function onScreen({ x, y, width, height }) {
  const { scale } = camera;
  return { x: camera.x + x * scale, y: camera.y + y * scale, width: width * scale, height: height * scale };
}

const isInView = ({ x, y, width, height }) => x >= 0 && y >= 0 && x + width <= picture.clientWidth && y + height <= picture.clientHeight;

function union(a, b) {
  const [x, y] = [Math.min(a.x, b.x), Math.min(a.y, b.y)];
  return { x, y, width: Math.max(a.x + a.width, b.x + b.width) - x, height: Math.max(a.y + a.height, b.y + b.height) - y };
}

/** Shows a node with its neighbours. If they lie too far off, it shows its cycle, or else itself: see drawLabels. */
function reveal(node, neighbours) {
  const all = neighbours.map(({ box }) => box).reduce(union, node.box);
  if (isInView(onScreen(all)) && camera.scale >= READABLE_SCALE) return;
  if (scaleToFit(all) >= LEAST_NEIGHBOURHOOD_SCALE) centre(all, scaleToFit(all));
  else if (cycleOf.has(node)) {
    const whole = cycleOf.get(node).map(({ box }) => box).reduce(union);
    centre(whole, Math.min(READABLE_SCALE, scaleToFit(whole)));
  } else centre(node.box, READABLE_SCALE);
}

let drag;
picture.onpointerdown = (event) => {
  if (event.button !== 0) return;
  drag = { x: event.clientX, y: event.clientY, from: { ...camera }, id: nodeNamedAt(event)?.id ?? event.target.closest('.node')?.id, moved: false };
  picture.setPointerCapture(event.pointerId);
};
picture.onpointermove = (event) => {
  if (!drag) return;
  const [right, down] = [event.clientX - drag.x, event.clientY - drag.y];
  drag.moved ||= Math.hypot(right, down) > 4;
  if (drag.moved) move(drag.from.x + right, drag.from.y + down, camera.scale);
};
picture.onpointerup = () => {
  if (drag && !drag.moved) {
    const node = nodeWithId.get(drag.id);
    goTo({ node }, node && !isInView(onScreen(node.box)));
  }
  drag = undefined;
};
picture.onpointercancel = () => (drag = undefined);
picture.addEventListener('wheel', (event) => {
  event.preventDefault();
  const { left, top } = picture.getBoundingClientRect();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.clientX - left, event.clientY - top);
}, { passive: false });
byId('in').onclick = () => zoom(1.4);
byId('out').onclick = () => zoom(1 / 1.4);
byId('fit').onclick = fit;
window.onresize = () => (fitted ? fit() : drawLabels());
`;

// Building pages from text alone. Nothing here or elsewhere parses a string as HTML.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Show or hide elements by id. */
export function reveal(wanted) {
  for (const [id, shown] of Object.entries(wanted)) byId(id).hidden = !shown;
}

const built = new Map();

/** Rebuild an element only if its data changed, so that text stays selected and is read once. */
export function fill(id, data, build) {
  const key = JSON.stringify(data);
  if (built.get(id) === key) return;
  built.set(id, key);
  byId(id).replaceChildren(...build(data));
}

/** A canvas's context, cleared and scaled to CSS pixels, with its size. */
export function cleared(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across) canvas.width = across;
  if (canvas.height !== down) canvas.height = down;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

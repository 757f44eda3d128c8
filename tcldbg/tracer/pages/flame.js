"use strict";
const { frames, stacks } = JSON.parse(document.getElementById("profile").textContent);
const [graph, search, detail] = ["flame", "search", "detail"].map((id) => document.getElementById(id));
const ROW_HEIGHT = 20;
const NARROWEST_SHARE = 0.001;

const newNode = (frame, parent) => ({ frame, parent, depth: parent ? parent.depth + 1 : -1, time: 0, children: new Map() });
const forest = newNode(null, null);
for (const [stack, time] of stacks) {
  let node = forest;
  for (const frame of stack) {
    if (!node.children.has(frame)) node.children.set(frame, newNode(frame, node));
    node = node.children.get(frame);
    node.time += time;
  }
}
const [root] = forest.children.values();
let zoomed = root;

function duration(microseconds) {
  return microseconds < 1e6 ? `${(microseconds / 1e3).toFixed(1)} ms` : `${(microseconds / 1e6).toFixed(2)} s`;
}

const share = (time) => `${duration(time)}, ${((100 * time) / (root.time || 1)).toFixed(1)}%`;
const isFound = (frame) => search.value !== "" && frames[frame][0].toLowerCase().includes(search.value.toLowerCase());

// The same proc has the same colour wherever it stands.
const hue = (name) => 5 + ([...name].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 0) % 50);

function describe(node) {
  const [name, place, target] = frames[node.frame];
  const link = Object.assign(document.createElement("a"), { textContent: place, href: target });
  detail.replaceChildren(`${name}: ${share(node.time)} `, link);
}

function box(node, left, width) {
  const [name, place] = frames[node.frame];
  const element = document.createElement("button");
  element.textContent = name;
  element.title = `${name}: ${share(node.time)} ${place}`;
  element.classList.toggle("outer", node.depth < zoomed.depth);
  element.classList.toggle("found", isFound(node.frame));
  element.style.cssText = `left:${100 * left}%;width:${100 * width}%;top:${node.depth * ROW_HEIGHT}px;--hue:${hue(name)}`;
  element.onclick = () => zoom(node);
  return element;
}

function zoom(node) {
  zoomed = node;
  const boxes = document.createDocumentFragment();
  for (let outer = node.parent; outer !== forest; outer = outer.parent) boxes.prepend(box(outer, 0, 1));
  let deepest = 0;
  for (const waiting = [[node, 0]]; waiting.length; ) {
    let [each, left] = waiting.pop();
    const width = each.time / (node.time || 1);
    if (width < NARROWEST_SHARE) continue;
    boxes.append(box(each, left, width));
    deepest = Math.max(deepest, each.depth);
    for (const child of [...each.children.values()].sort((one, other) => other.time - one.time)) {
      waiting.push([child, left]);
      left += child.time / node.time;
    }
  }
  graph.replaceChildren(boxes);
  graph.style.height = `${(deepest + 1) * ROW_HEIGHT}px`;
  describe(node);
}

search.oninput = () => {
  zoom(zoomed);
  const found = stacks.filter(([stack]) => stack.some(isFound)).reduce((sum, [, time]) => sum + time, 0);
  if (search.value) detail.textContent = `found: ${share(found)}`;
};
addEventListener("keydown", (event) => event.key === "Escape" && zoom(root));
zoom(root);

"use strict";
/* exported enliven */
// The drawing has fixed sizes and the reader's font may be wide, so a name that does not fit is set smaller.
// One that would become illegible keeps its size, and is broken or cut; its tooltip has it whole.
function fitLabels() {
  const smallest = 7;
  const overflows = (label) => {
    const text = new Range();
    text.selectNodeContents(label);
    const [ink, room] = [text, label].map((one) => one.getBoundingClientRect());
    return ink.width > room.width || (label.matches(".lane b") && ink.height > room.height + 1);
  };
  document.body.classList.add("measuring");
  // All are measured and then all changed, so that the page is laid out once a round.
  let labels = [...document.querySelectorAll(".title > *, .lane > *")];
  while ((labels = labels.filter(overflows)).length > 0) {
    const sizes = labels.map((label) => parseFloat(label.style.fontSize || getComputedStyle(label).fontSize) - 0.5);
    labels.forEach((label, index) => (label.style.fontSize = sizes[index] < smallest ? "" : `${sizes[index]}px`));
    labels = labels.filter((label) => label.style.fontSize);
  }
  document.body.classList.remove("measuring");
}

// Selection. A key names a race (r0), a link (l0) or a node (n0) within one graph.
// The graph gets the event "choose" when the reader selects, and the result lets a script select.
function enliven(graph) {
  const all = (selector) => [...graph.querySelectorAll(selector)];
  const nodes = all(".node");
  const scroller = graph.querySelector(".scroller");
  const inspector = graph.querySelector(".inspector");
  let selected = null;

  // Scrolls the diagram alone, keeping clear of the labels that stick to its edges.
  const reveal = (element) => {
    const margin = 48;
    const box = element.getBoundingClientRect();
    const view = scroller.getBoundingClientRect();
    const corner = graph.querySelector(".corner").getBoundingClientRect();
    const by = (low, high, from, to) => Math.min(low - from - margin, Math.max(high - to + margin, 0));
    scroller.scrollBy(by(box.left, box.right, Math.max(corner.right, view.left), view.right),
                      by(box.top, box.bottom, corner.bottom, view.bottom));
  };

  // A long graph opens at its first race.
  const firstRace = graph.querySelector('.node[data-of~="r0"]');
  if (firstRace) reveal(firstRace);

  const select = (key) => {
    selected = key;
    graph.classList.toggle("selecting", key !== null);
    for (const element of all("[data-of]")) {
      element.classList.toggle("lit", element.dataset.of.split(" ").includes(key));
    }
    for (const entry of all("[data-entry]")) entry.open = entry.dataset.entry === key;
    const node = nodes.find((one) => one.dataset.select === key);
    for (const one of nodes) one.setAttribute("aria-pressed", one === node);
    inspector.textContent = node ? node.querySelector("title").textContent : "";
  };

  const choose = (key, {shiftKey}) => {
    select(key);
    graph.dispatchEvent(new CustomEvent("choose", {detail: {key, shiftKey}}));
  };

  // A trace's page comes with its first race open.
  const opened = graph.querySelector("details[open]");
  if (opened) {
    select(opened.dataset.entry);
    all(".node.lit").forEach(reveal);
  }

  graph.addEventListener("click", (event) => {
    const summary = event.target.closest("summary");
    if (summary) {
      event.preventDefault();
      const key = summary.parentElement.dataset.entry;
      choose(key === selected ? null : key, event);
      all(".body .link.lit, .node.lit").reverse().forEach(reveal);
    } else if (event.target.closest(".diagram")) {
      const target = event.target.closest("[data-select]");
      const key = target && target.dataset.select;
      choose(key === selected ? null : key, event);
      const entry = graph.querySelector("details[open]");
      if (entry) graph.querySelector("aside").scrollTop = entry.offsetTop;
    }
  });

  // The nearest node that way; one in the same lane or step wins over any other.
  const neighbour = (node, [dx, dy]) => {
    const from = node.getBBox();
    const cost = (other) => {
      const to = other.getBBox();
      const along = (to.x - from.x) * dx + (to.y - from.y) * dy;
      const across = Math.abs((to.x - from.x) * dy + (to.y - from.y) * dx);
      return along < 5 ? Infinity : along + across * 1000;
    };
    return nodes.reduce((best, other) => (cost(other) < cost(best) ? other : best), node);
  };

  graph.addEventListener("keydown", (event) => {
    const direction = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]}[event.key];
    const node = event.target.closest(".node");
    if (event.key === "Escape") choose(null, event);
    if (!node || event.altKey || !(direction || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    const next = direction ? neighbour(node, direction) : node;
    for (const one of nodes) one.tabIndex = one === next ? 0 : -1;
    next.focus({preventScroll: true});
    reveal(next);
    choose(next.dataset.select, event);
  });
  return select;
}

fitLabels();
document.querySelectorAll(".graph").forEach(enliven);

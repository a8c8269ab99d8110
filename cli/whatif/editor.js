"use strict";
/* global enliven, fitLabels */
// Shows what the session sends, and sends back the lines that it was given. Users' text is only ever set as text.

const one = (selector) => document.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

let view = {version: 0};
/** For each graph on the page, the function that selects in it. */
let selectors = [];
/** `part` is a path in the file. `anchor` is the operation that was selected before the one that is. */
let selection = {graph: 0, key: null, part: "", anchor: null};
const unfolded = new Set();

function tell(text, isError = false) {
  Object.assign(one("#status"), {textContent: text, className: isError ? "error" : ""});
}

async function post(request, argument = "") {
  const response = await fetch(request, {method: "POST", body: `${view.version}\n${selection.part}\n${argument}`});
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.json();
}

/** Throws what the session refused. */
async function ask(request, argument) {
  const reply = await post(request, argument);
  if (reply.view) showView(reply.view);
  if (reply.error) throw new Error(reply.error);
  return reply;
}

// Requests go one at a time, so that each is made of the state that the one before it left.
let queue = Promise.resolve();
let waiting = 0;
function inTurn(work, quietly = false) {
  if (!quietly) document.body.ariaBusy = ++waiting > 0;
  queue = queue.then(work).catch((error) => {
    tell(error instanceof TypeError ? "passproof does not answer; was it ended?" : error.message, true);
  }).then(() => {
    if (!quietly) document.body.ariaBusy = --waiting > 0;
  });
  return queue;
}

/** Runs a line that edits. `part` is to be selected afterwards. */
function edit(line, part) {
  return inTurn(async () => {
    if (part !== undefined) selection = {graph: selection.graph, key: null, part, anchor: null};
    try {
      const lines = (await ask("run", line)).answer.trimEnd().split("\n");
      const count = (sign, word) => {
        const number = lines.filter((text) => text.startsWith(sign)).length;
        return number === 0 ? "" : `, ${number} finding${number === 1 ? "" : "s"} ${word}`;
      };
      tell(`${lines[lines.length - 1]}${count("- ", "went")}${count("+ ", "came")}  \u2190 ${line}`);
      one("#status").title = lines.join("\n");
    } catch (error) {
      showForm(view.form);
      throw error;
    }
  });
}

// The picture.

/** What finds the element again after the page is drawn anew. */
function focusKey() {
  const element = document.activeElement;
  const owner = element.closest("[data-focus]");
  return owner && owner.dataset.focus;
}
function refocus(key, fallback) {
  if (!key || document.activeElement !== document.body) return;
  const element = all("[data-focus]").find((other) => other.dataset.focus === key) || fallback;
  element.focus({preventScroll: true});
}

function showView(next) {
  const focus = focusKey();
  const scrolls = all("main, .scroller, aside").map((box) => [box.scrollLeft, box.scrollTop]);
  view = next;
  one("main").innerHTML = view.html;
  fitLabels();
  selectors = all(".graph").map(wire);
  all("main, .scroller, aside").slice(0, scrolls.length).forEach((box, index) => box.scrollTo(...scrolls[index]));

  document.title = `${view.unsaved ? "* " : ""}${view.file} - passproof`;
  one("#undo").disabled = !view.canUndo;
  one("#redo").disabled = !view.canRedo;
  Object.assign(one("#save"), {hidden: !view.canSave, disabled: !view.unsaved});
  Object.assign(one("#download"), {hidden: view.canSave && !view.diskNote, download: "edited.json"});
  one("#saved").textContent = view.unsaved ? "unsaved edits" : "";
  one("#disk").hidden = !view.diskNote;
  one("#disk span").textContent = view.diskNote;

  // The numbers of links and operations change with an edit, and paths do not.
  const parts = view.graphs[selection.graph];
  const stays = parts && isNode(selection.key) && parts.nodes[selection.key.slice(1)] === selection.part;
  if (!stays) {
    const mayBeLink = parts && selection.part && (isLink(selection.key) || !parts.bands.includes(selection.part));
    const index = mayBeLink ? parts.links.indexOf(selection.part) : -1;
    selection = {...selection, key: index < 0 ? null : `l${index}`, anchor: null};
  }
  if (parts) selectors[selection.graph](selection.key);
  showForm(view.form);
  showOrder();
  refocus(focus, one("#panel"));
}

const isNode = (key) => key !== null && key[0] === "n";
const isLink = (key) => key !== null && key[0] === "l";

function wire(graph, index) {
  const parts = view.graphs[index];
  const select = enliven(graph);
  const partAt = (key) => {
    // A race opens what falls short for it.
    const lacking = key[0] === "r" && graph.querySelector(`.link.lacking[data-of~="${key}"]`);
    const own = lacking ? lacking.dataset.select : key;
    return ({n: parts.nodes, l: parts.links, r: []})[own[0]][own.slice(1)] || "";
  };
  graph.addEventListener("choose", ({detail: {key, shiftKey}}) => {
    const follows = selection.graph === index && isNode(key) && isNode(selection.key);
    const anchor = follows ? shiftKey && selection.anchor || selection.key : null;
    choose({graph: index, key, part: key ? partAt(key) : "", anchor: anchor === key ? null : anchor});
  });
  for (const [selector, paths] of [[".lane", parts.lanes], [".title", parts.bands]]) {
    all(selector, graph).forEach((label, place) => {
      if (!paths[place]) return;
      Object.assign(label, {role: "button", tabIndex: 0});
      Object.assign(label.dataset, {part: paths[place], focus: `${index}${selector}${place}`});
      label.addEventListener("click", (event) => {
        event.stopPropagation();
        select(null);
        choose({graph: index, key: null, part: paths[place], anchor: null});
      });
      label.addEventListener("keydown", (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        label.click();
      });
    });
  }
  for (const node of all(".node", graph)) node.dataset.focus = index + node.dataset.select;
  for (const entry of all("summary", graph)) entry.dataset.focus = index + entry.parentElement.dataset.entry;
  return select;
}

function choose(next) {
  inTurn(async () => {
    if (next.graph !== selection.graph && selectors[selection.graph]) selectors[selection.graph](null);
    selection = next;
    unfolded.clear();
    view.form = (await ask("form")).answer;
    showForm(view.form);
    one("#panel").scrollTop = 0;
    showOrder();
  });
}

function showOrder() {
  one("#order").replaceChildren();
  for (const node of all(".anchor")) node.classList.remove("anchor");
  const asked = selection;
  if (!asked.anchor) return;
  inTurn(async () => {
    if (selection !== asked) return;
    const {answer} = await ask("order", `${asked.graph} ${asked.anchor.slice(1)} ${asked.key.slice(1)}`);
    const classOf = (line) => (line.startsWith("not safe") ? "unsafe" : "safe");
    one("#order").replaceChildren(
      make("h2", {}, "How the two are ordered"), make("p", {}, `First the ${answer.first}; then the ${answer.second}.`),
      ...answer.lines.map((line) => make("p", {className: classOf(line)}, line)));
    const graph = all(".graph")[asked.graph];
    const chain = answer.links.flatMap((isIn, link) => (isIn ? [`l${link}`] : []));
    for (const element of all("[data-of]", graph)) {
      const owners = element.dataset.of.split(" ");
      const joins = element.matches(".edge") && owners.includes(asked.key) && owners.includes(asked.anchor);
      element.classList.toggle("lit", joins || [asked.key, asked.anchor, ...chain].includes(element.dataset.select));
    }
    graph.querySelector(`.node[data-select="${asked.anchor}"]`).classList.add("anchor");
  });
}

// The panel.

function optionRow(field, option, id) {
  const input = make("input", {type: field.kind === "ticks" ? "checkbox" : "radio", name: id, checked: option.on});
  input.dataset.focus = `${id} ${option.name}`;
  input.addEventListener("change", () => edit(option.line));
  const row = make("label", {className: "option"}, input, option.name, make("span", {className: "rating"}));
  const why = make("div", {className: "reason", id: `why-${input.dataset.focus.replace(/\W/g, "-")}`});
  input.setAttribute("aria-describedby", why.id);
  Object.assign(row.dataset, {line: option.line, name: option.name});
  for (const type of ["pointerenter", "focusin"]) {
    row.addEventListener(type, () => (why.style.top = `${row.getBoundingClientRect().bottom}px`));
  }
  return [row, why];
}

function actionButton(option, properties, text) {
  const button = make("button", properties, text);
  button.classList.toggle("cures", option.cures);
  button.dataset.focus = option.line;
  button.addEventListener("click", (event) => {
    event.stopPropagation();
    // A second click would remove the next element too.
    if (!button.dataset.used) edit(option.line, option.part);
    button.dataset.used = true;
  });
  return button;
}

function controlsOf(field, id) {
  if (field.kind === "buttons") {
    return field.options.map((option) => actionButton(option, {}, option.name + (option.cures ? " (cures)" : "")));
  }
  if (field.kind === "list") {
    const list = make("select", {ariaLabel: field.label},
                      ...field.options.map((option) => make("option", {selected: option.on}, option.name)));
    list.dataset.focus = id;
    list.addEventListener("change", () => edit(field.options[list.selectedIndex].line));
    return [list];
  }
  // What was just unticked stays where it was.
  for (const option of field.options.filter(({on}) => on)) unfolded.add(`${id} ${option.name}`);
  const isShown = (option) => option.usual || unfolded.has(`${id} ${option.name}`);
  const rows = (options) => options.flatMap((option) => optionRow(field, option, id));
  const rest = field.options.filter((option) => !isShown(option));
  const more = make("details", {open: unfolded.has(id)}, make("summary", {}, `${rest.length} more`), ...rows(rest));
  more.addEventListener("toggle", () => (more.open ? unfolded.add(id) : unfolded.delete(id)));
  return [...rows(field.options.filter(isShown)), ...(rest.length > 0 ? [more] : [])];
}

function showForm(form) {
  const focus = focusKey();
  const children = form.title ? [make("h2", {}, form.title), make("p", {}, form.note)] : [];
  form.fields.forEach((field, index) => {
    if (field.section && (index === 0 || field.section !== form.fields[index - 1].section)) {
      children.push(make("h3", {}, field.section));
    }
    const legend = make("legend", {}, field.label);
    children.push(make("fieldset", {name: field.label}, legend, ...controlsOf(field, `f${index}`)));
  });
  one("#form").replaceChildren(...children);
  one("#welcome").hidden = form.title !== "" || selection.anchor !== null;

  for (const label of all("[data-part]")) label.ariaPressed = label.dataset.part === selection.part;
  for (const button of all(".join")) button.remove();
  const titles = all(".title[data-part]", all(".graph")[selection.graph]);
  for (const option of form.fields.flatMap((field) => field.options).filter(({target}) => target)) {
    for (const title of titles.filter((other) => other.dataset.part === option.target)) {
      const properties = {className: "join", title: `Add a dependency from ${form.title} to ${option.name}`};
      title.after(actionButton(option, {...properties, ariaLabel: properties.title}, "+ add"));
      Object.assign(title.nextElementSibling.style, {left: title.style.left, top: title.style.top});
    }
  }
  refocus(focus, one("#panel"));
  rate();
}

// Ratings take longer than an edit, so they have a line of their own, in which only the latest form waits.
let rating = false;
async function rate() {
  one("#form").ariaBusy = true;
  if (rating) return;
  rating = true;
  let shown;
  try {
    do {
      shown = one("#form").firstChild;
      const ratings = one(".option") ? (await post("ratings")).answer || [] : [];
      for (const {line, word, why} of shown === one("#form").firstChild ? ratings : []) {
        const row = all(".option").find((other) => other.dataset.line === line);
        if (!row) continue;
        row.lastChild.textContent = row.lastChild.dataset.word = word;
        row.nextElementSibling.textContent = `${why[0].toUpperCase()}${why.slice(1)}.`;
      }
    } while (shown !== one("#form").firstChild);
  } catch (error) {
    tell(`the ratings are missing: ${error.message}`, true);
  }
  rating = false;
  one("#form").ariaBusy = false;
}

// Longer answers.

function openDialog(heading, children, canAccept = false) {
  one("#heading").textContent = heading;
  one("#output").replaceChildren(...children);
  one("#accept").hidden = !canAccept;
  one("#close").textContent = canAccept ? "Discard" : "Close";
  if (!one("dialog").open) one("dialog").showModal();
  one(canAccept ? "#accept" : "#close").focus();
}

function listing(text) {
  const classOf = (line) => (/^(@@|\+\+\+|---)/.test(line) ? "hunk" : {"+": "added", "-": "removed"}[line[0]] || "");
  return text.trimEnd().split("\n").map((line) => make("pre", {className: classOf(line)}, line || " "));
}

const show = (heading, line, ifEmpty) => inTurn(async () => {
  const {answer, canAccept} = await ask("run", line);
  openDialog(heading, listing(answer || ifEmpty), canAccept && line.startsWith("preview"));
});

const confirmOnDevice = () => inTurn(async () => {
  tell("running on a Vulkan device\u2026");
  const {answer} = await ask("confirm");
  tell("");
  openDialog("On a Vulkan device", answer.flatMap(({title, summary, details, picture}) => [
    make("h3", {}, title), make("p", {}, summary),
    make("dl", {}, ...details.filter(([, text]) => text)
      .flatMap(([label, text]) => [make("dt", {}, label), make("dd", {}, text)])),
    ...(picture ? [make("img", {src: picture, alt: "The expected and actual pixels, and their difference"})] : [])]));
});

let zoom = 1;
function zoomBy(factor) {
  zoom = Math.min(Math.max(zoom * factor, 0.4), 2);
  one("main").style.setProperty("--zoom", zoom);
}

const commands = {
  smaller: () => zoomBy(0.8),
  larger: () => zoomBy(1.25),
  undo: () => edit("undo"),
  redo: () => edit("redo"),
  save: () => edit("save"),
  reload: () => edit("reload"),
  fix: () => show("What Fix would change", "preview fix"),
  tighten: () => show("What Tighten would change", "preview tighten"),
  confirm: confirmOnDevice,
  diff: () => show("The changes since the file was opened", "diff", "There are none."),
  cpp: () => show("The synchronization as C++", "cpp"),
  copy: () => navigator.clipboard.writeText(all("#output > *").map((line) => line.innerText).join("\n")),
  close: () => one("dialog").close(),
  accept: () => {
    one("dialog").close();
    edit("accept");
  },
};
for (const [id, command] of Object.entries(commands)) one(`#${id}`).addEventListener("click", command);

one("#line").addEventListener("keydown", ({key, target}) => {
  const line = target.value.trim();
  if (key !== "Enter" || !line) return;
  inTurn(async () => {
    const {answer, canAccept, view: changed} = await ask("run", line);
    target.value = "";
    const lines = answer.trimEnd().split("\n");
    tell(changed || lines.length === 1 ? lines.pop() : "");
    if (!changed && lines.length > 1) openDialog(line, listing(answer), canAccept && line.startsWith("preview"));
  });
});

let lastInPicture = null;
document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const types = event.target.matches("#line, select");
  if (one("dialog").open || event.altKey) return;
  if (event.ctrlKey || event.metaKey) {
    const id = {z: event.shiftKey ? "redo" : "undo", y: "redo", s: view.canSave ? "save" : "download"}[key];
    if (!id || (event.target.matches("#line") && key !== "s")) return;
    one(`#${id}`).click();
  } else if (key === "/" && !types) {
    one("#line").focus();
  } else if (event.target.closest("#panel") && (key === "escape" || (key === "e" && !types))) {
    event.target.blur();
    refocus(lastInPicture || "none", one(".node, #fix"));
  } else if (key === "e" && !types) {
    lastInPicture = focusKey();
    (one("#form :is(input, select, button)") || one("#panel")).focus();
  } else {
    return;
  }
  event.preventDefault();
});

// The prompt and the file on disk may change the session too.
const follow = (quietly) => inTurn(() => ask("view"), quietly).then(() => setTimeout(follow, 400, true));
follow(false);

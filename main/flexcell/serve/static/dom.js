// Elements are built, never parsed, so a user's text stays text.

const SVG = "http://www.w3.org/2000/svg";

/** An element. An attribute named on... is a listener, and children may be text or lists. */
export const h = (tag, attributes, ...children) =>
  built(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  built(document.createElementNS(SVG, tag), attributes, children);

function built(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), reporting(value));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const button = (text, onclick, kind) => h("button", {type: "button", class: kind, onclick}, text);

export const messages = (kind, lines) => (lines ?? []).map((line) => h("p", {class: kind}, line));

export const quiet = (text) => h("p", {class: "quiet"}, text);

export const facts = (texts = {}) =>
  h("dl", {}, Object.entries(texts).map(([title, text]) => [h("dt", {}, title), h("dd", {}, text)]));

/** Each item is an address, its text, and lines below it. Without items there is no list. */
export const links = (items) => items.length > 0 && h("ul", {class: "list"},
  items.map(([href, text, ...lines]) => h("li", {}, h("a", {href}, text), lines.map((line) => line && h("small", {}, line)))));

/** Shows lines at the top of the page, until the next action or view. */
export function notice(lines = [], kind = "error") {
  fill(document.getElementById("notice"), messages(kind, lines));
}

export const reporting = (action) => async (...given) => {
  try {
    await action(...given);
  } catch (error) {
    if (!error.lines) throw error;
    notice(error.lines);
  }
};

export const address = (view, keys = {}) => `#${view}?${new URLSearchParams(keys)}`;

/** Shows a view, anew if it is the present one, with `notes` above it. */
export function go(view, keys, notes = []) {
  if (location.hash !== address(view, keys)) history.pushState(null, "", address(view, keys));
  dispatchEvent(new Event("hashchange"));
  notice(notes, "note");
}

/** Calls `action` again and again, as long as it returns true and `element` is on the page. */
export async function poll(element, everyMs, action) {
  while (await action()) {
    await new Promise((resolve) => setTimeout(resolve, everyMs));
    if (!element.isConnected) return;
  }
}

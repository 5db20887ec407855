// Builds elements. Strings become text nodes and attribute values, never markup, so names stay text.

export const byId = (id) => document.getElementById(id);

export const remPx = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// These two touch only what changed, which spares the browser its layout and screen readers a repeat.
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Class names from an object of conditions.
export const classes = (conditions) => Object.keys(conditions).filter((name) => conditions[name]).join(" ");

function fill(element, attributes, children) {
  setAttributes(element, attributes ?? {});
  element.append(...children);
  return element;
}

// Small builders. Strings always become text nodes, never markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter(child => child || child === 0));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function shown(number, digits = 4) {
  if (!Number.isFinite(number)) return "–";
  const size = Math.abs(number);
  const text = size !== 0 && (size < 1e-3 || size >= 1e6)
    ? number.toExponential(digits - 1).replace(/\.?0*e\+?/, "e")
    : String(Number(number.toPrecision(digits)));
  return text.replaceAll("-", "−");
}

// As many digits as it takes to tell apart numbers that differ by `gap`.
const digitsFor = (size, gap) =>
  gap > 0 && size > 0 ? Math.min(16, Math.max(3, 2 + Math.ceil(Math.log10(size / gap)))) : 4;

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const colour = index => `var(--c${index % 8})`;
const formula = text => html("td", {class: "formula"}, text);
const panels = (items, kind = "") => html("div", {class: `panels ${kind}`}, items);

const swatch = (index, dashed = false) => html("span", {
  class: "swatch",
  style: `border-color: ${colour(index)}; border-top-style: ${dashed ? "dotted" : "solid"}`,
});

// The first cell of each row is its heading. A cell may be a ready <td>.
function table(headings, rows, kind = "wide") {
  const cell = (content, column) => content instanceof HTMLTableCellElement
    ? content : html(column ? "td" : "th", {}, content);
  return html("div", {class: "scroll"}, html("table", {class: kind},
    headings && html("tr", {}, headings.map(heading => html("th", {}, heading))),
    rows.map(row => html("tr", {}, row.map(cell)))));
}

const section = (title, ...content) => content.flat(Infinity).some(Boolean) &&
  html("section", {}, html("h2", {}, title), content);


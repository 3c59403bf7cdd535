// Bar charts. Only the bars are SVG, so that the labels keep their size on any screen.

import { element, styled } from "./parts.js";

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Each bar has a `value`, a `label` and perhaps a `kind`, which colours it. `format` writes a value.
export function chart(title, bars, format, { logarithmic = false } = {}) {
  const scale = logarithmic ? Math.log1p : (value) => value;
  const highest = bars.reduce((most, bar) => Math.max(most, bar.value), 0);
  // Gaps between many thin bars would only blur them.
  const width = bars.length < 100 ? 0.85 : 1;
  const rectangles = bars.map(({ value, label, kind = "" }, at) => {
    // The least value above zero still shows.
    const height = value > 0 ? Math.max(1, (100 * scale(value)) / scale(highest)) : 0;
    const place = { x: at + (1 - width) / 2, y: 100 - height, width, height, class: kind };
    return shape("rect", place, shape("title", {}, `${label}: ${format(value)}`));
  });
  const frame = { viewBox: `0 0 ${bars.length} 100`, preserveAspectRatio: "none", role: "img", "aria-label": title };
  const axis = (...labels) => element("div", { className: "axis" }, labels.map((label) => styled("", label)));
  return element(
    "figure",
    {},
    element("figcaption", {}, title),
    axis(format(highest), logarithmic ? "log scale" : ""),
    shape("svg", frame, ...rectangles),
    axis(bars[0].label, bars.length > 1 ? bars.at(-1).label : ""),
  );
}

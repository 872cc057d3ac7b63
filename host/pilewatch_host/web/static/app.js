// Chooses the view from the address, and keeps it up to date.

import { get } from "./api.js";
import { pileView } from "./pile.js";
import { siteView } from "./site.js";
import { switchSystem, system } from "./units.js";

const byId = (id) => document.getElementById(id);
const parameter = (key) => new URLSearchParams(location.hash.slice(1)).get(key);
let view, shownPile, pulse, updating = Promise.resolve();

function build() {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(chart);
  shownPile = parameter("pile");
  byId("units").textContent = system === "si" ? "SI units" : "US units";
  const chosen = () => Number(parameter("blow")) || null;
  view = shownPile == null ? siteView(byId("view")) : pileView(byId("view"), shownPile, chosen);
}

function warn(text, connected = true) {
  Object.assign(byId("banner"), { textContent: text ?? "", hidden: !text });
  Object.assign(byId("link"), { textContent: connected ? "connected" : "no connection", className: `badge ${connected ? "good" : "bad"}` });
  document.body.classList.toggle("stale", Boolean(text));
}

function failed(error) {
  if (error.answered) warn(error.message);
  else warn("The host does not answer: these figures are stale", false);
}

// One at a time, so that a slow answer never overwrites a newer one.
function update() {
  return (updating = updating.then(async () => pulse && warn(await view.update(pulse))).catch(failed));
}

addEventListener("hashchange", () => {
  if (parameter("pile") !== shownPile) build();
  update();
});
addEventListener("keydown", (event) => {
  if (!event.target.matches("input, select") && !event.altKey && !event.metaKey) view.key?.(event);
});
byId("units").onclick = () => (switchSystem(), build(), update());

build();
for (;;) {
  try {
    pulse = await get("changes", { after: pulse?.cursor }, 4);
    await update();
  } catch (error) {
    failed(error);
    await new Promise((again) => setTimeout(again, 1000));
  }
}

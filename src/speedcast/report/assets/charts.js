// The charts by horizon, and the look that all charts share.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#1c2530";
const CONFIG = { responsive: true, displayModeBar: false, showTips: false };

// Plotly reads tags in names, and names come from users.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const axis = (more) => ({ gridcolor: "#edf0f3", zeroline: false, automargin: true, ...more });
const layout = (more) => ({
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5c6876" },
  margin: { l: 44, r: 10, t: 10, b: 40 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  showlegend: true,
  hovermode: "x unified",
  ...more,
});

function byHorizon(id, valuesOf, yaxis, reference) {
  const traces = data.models
    .map((model, index) => ({
      name: asText(model.name),
      x: data.horizons,
      y: valuesOf(model),
      mode: "lines+markers",
      // The colours repeat after six models.
      line: { color: model.colour, width: 2.2, dash: ["solid", "dash", "dot"][Math.floor(index / 6) % 3] },
      marker: { size: 5 },
    }))
    .filter((trace) => trace.y.some(Number.isFinite));
  if (reference) {
    const line = { color: INK, width: 1, dash: "dot" };
    traces.push({ x: data.horizons, mode: "lines", line, ...reference });
  }
  const xaxis = axis({ title: { text: "horizon, s" }, dtick: 1, fixedrange: true });
  yaxis = axis({ hoverformat: ".3~f", fixedrange: true, ...yaxis });
  Plotly.newPlot(id, traces, layout({ xaxis, yaxis }), CONFIG);
}

const baseline = data.models.find((model) => model.name === "cs");
const fromZero = { rangemode: "tozero" };
byHorizon("mae", (model) => model.mae, fromZero);
byHorizon("ratio", (model) => model.mae.map((mae, h) => mae / baseline.mae[h]), fromZero);
const covered = (model) => model.coverage.map((share) => (share === null ? null : 100 * share));
const leastCovered = Math.min(80, ...data.models.flatMap(covered).filter(Number.isFinite));
byHorizon("coverage", covered, { range: [leastCovered - 1, 101] }, {
  name: "aim",
  y: data.horizons.map(() => 90),
});
byHorizon("interval", (model) => model.interval_score, fromZero, {
  name: "baseline band",
  y: baseline.plain_interval_score,
});

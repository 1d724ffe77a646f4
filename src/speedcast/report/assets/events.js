// Events met against false warnings, over a range of the warning's settings.

const kindMenu = document.getElementById("kind");

function drawCurve() {
  const kind = kindMenu.selectedIndex;
  const { curve, own } = data.events;
  const trace = (points, key, more) => ({
    x: points.map((point) => point.false_warnings),
    y: points.map((point) => point.kinds[kind][key]),
    text: points.map((point) => asText(point.settings)),
    hovertemplate: "%{text}: %{y}, with %{x} false<extra></extra>",
    mode: "lines+markers",
    ...more,
  });
  const { count, deadlines } = own.kinds[kind];
  // Events with no deadline can only be warned of.
  const lines = deadlines ? { met: "deadlines met", met_early: "1 s early" } : { warned: "events warned of" };
  const ring = { mode: "markers", showlegend: false, marker: { symbol: "circle-open", size: 15, color: INK } };
  const traces = Object.entries(lines).flatMap(([key, name], index) => [
    trace(curve, key, { name, line: { color: ["#0072b2", "#009e73"][index], width: 2.2 } }),
    trace([own], key, ring),
  ]);
  const most = deadlines || count;
  const mostFalse = Math.max(...traces.flatMap((each) => each.x), 5);
  const xaxis = axis({ title: { text: "false warnings" }, range: [-0.04 * mostFalse, 1.04 * mostFalse], fixedrange: true });
  const title = { text: `of ${most} ${deadlines ? "deadlines" : "events"}` };
  const yaxis = axis({ title, range: [-0.04 * most, 1.04 * most], dtick: most < 8 ? 1 : null, fixedrange: true });
  Plotly.react("curve", traces, layout({ xaxis, yaxis, hovermode: "closest" }), CONFIG);
  for (const row of document.querySelectorAll("#event-list [data-kind]")) {
    row.hidden = kind > 0 && Number(row.dataset.kind) !== kind;
  }
}

kindMenu.onchange = drawCurve;
drawCurve();

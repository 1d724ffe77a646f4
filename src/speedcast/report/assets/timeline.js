// One drive's course. Which forecasts are drawn follows the zoom, so that they never pile up.

const course = document.getElementById("course");
const driveMenu = document.getElementById("drive");
const modelMenu = document.getElementById("model");
const PIXELS_PER_FAN = 88;
const EVENT = "#9a6700";
const HORIZON = data.horizons.length;
const view = { from: 0, to: 0, marked: null };

const fromHundredths = (values) => values.map((value) => (value === null ? null : value / 100));
const drive = () => data.drives[driveMenu.selectedIndex];
const length = () => drive().ego_speed.length * drive().step;

// A row is: seconds driven, the speed then, the forecast and, if there is a band, its bounds.
function fansInView() {
  const rows = drive().fans[modelMenu.selectedIndex];
  const spacing = 100 * Math.max(((view.to - view.from) * PIXELS_PER_FAN) / course.clientWidth, 2);
  const marked = view.marked === null ? null : Math.round(100 * view.marked);
  const chosen = rows.filter((row) => row[0] === marked);
  let next = 100 * (view.from - HORIZON / 2);
  for (const row of rows) {
    const clear = marked === null || Math.abs(row[0] - marked) >= spacing;
    if (row[0] >= next && row[0] < 100 * (view.to - HORIZON / 2) && clear) {
      chosen.push(row);
      next = row[0] + spacing;
    }
  }
  return chosen.map(fromHundredths).map(([origin, speed, ...rest]) => {
    const part = (index) => [speed, ...rest.slice(index * HORIZON, (index + 1) * HORIZON)];
    const time = [0, ...data.horizons].map((horizon) => origin + horizon);
    return { time, speed: part(0), lower: part(1), upper: part(2) };
  });
}

function forecastTraces() {
  const { colour } = data.models[modelMenu.selectedIndex];
  const fans = fansInView();
  const joined = (some, pick) => some.flatMap((fan) => [...pick(fan), null]);
  const banded = fans.filter((fan) => fan.lower.length > 1);
  return [
    {
      name: "90 % band",
      x: joined(banded, (fan) => [...fan.time, ...[...fan.time].reverse()]),
      y: joined(banded, (fan) => [...fan.upper, ...[...fan.lower].reverse()]),
      fill: "toself",
      fillcolor: colour + "26",
      mode: "none",
      hoverinfo: "skip",
    },
    {
      name: "forecast",
      x: joined(fans, (fan) => fan.time),
      y: joined(fans, (fan) => fan.speed),
      mode: "lines+markers",
      line: { color: colour, width: 2.4 },
      marker: { size: joined(fans, (fan) => fan.time.map((_, k) => (k ? 0 : 7))).map(Number), opacity: 1 },
    },
  ];
}

// Only what is in view, so that the vertical axes fit it.
function signalTrace(key, name, line, more) {
  const { step } = drive();
  const first = Math.max(Math.floor(view.from / step), 0);
  const y = fromHundredths(drive()[key].slice(first, Math.max(Math.ceil(view.to / step) + 1, 0)));
  return { name, x0: first * step, dx: step, y, mode: "lines", line, ...more };
}

function marks() {
  const mark = (x, color, text, xanchor = "left") => ({
    type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1,
    line: { color, width: 1.5, dash: "dot" },
    label: { text, textposition: "end", textangle: 0, xanchor, yanchor: "top", font: { color } },
  });
  const { warnings, events } = drive();
  // Labels would only cover one another on a long view.
  const near = (text) => (view.to - view.from < 400 ? text : "");
  const shapes = warnings.map((elapsed) => mark(elapsed, "#c62828", near("warning"), "right"));
  for (const { start, end, deadline, kind } of events) {
    const text = near(asText(kind || "event"));
    shapes.push({
      type: "rect", x0: start, x1: end, yref: "paper", y0: 0, y1: 1,
      layer: "below", fillcolor: "#e69f0022", line: { width: 0 },
      label: { text, textposition: "top right", font: { color: EVENT } },
    });
    if (deadline !== undefined) shapes.push(mark(deadline, EVENT, near("deadline"), "left"));
  }
  if (view.marked !== null && !shapes.some(({ x0 }) => x0 === view.marked)) shapes.push(mark(view.marked, INK, ""));
  return shapes;
}

function draw(from, to) {
  Object.assign(view, { from, to });
  const [band, forecast] = forecastTraces();
  const traces = [
    band,
    signalTrace("lead_speed", "lead", { color: "#aab3bd", width: 1.3 }),
    signalTrace("ego_speed", "measured", { color: INK, width: 1.8 }),
    forecast,
    signalTrace("gap", "gap", { color: "#5c6876", width: 1.3 }, { yaxis: "y2", showlegend: false }),
  ];
  const upright = (text, domain, more) =>
    axis({ title: { text }, domain, fixedrange: true, hoverformat: ".2f", ...more });
  const xaxis = axis({ title: { text: "seconds driven" }, range: [from, to], anchor: "y2" });
  const yaxis = upright("speed, m/s", [0.26, 1]);
  const yaxis2 = upright("gap, m", [0, 0.2], fromZero);
  const config = { ...CONFIG, doubleClick: false };
  return Plotly.react(course, traces, layout({ xaxis, yaxis, yaxis2, shapes: marks() }), config);
}

// A drive opens on its liveliest two minutes.
function openDrive() {
  const speeds = drive().ego_speed;
  const span = Math.min(120, length());
  const count = Math.round(span / drive().step);
  let [start, most] = [0, -1];
  for (let first = 0; first + count <= speeds.length; first += Math.ceil(count / 8)) {
    const known = speeds.slice(first, first + count).filter(Number.isFinite);
    const change = known.reduce((sum, speed, k) => sum + Math.abs(speed - known[k && k - 1]), 0);
    if (change > most) [start, most] = [first * drive().step, change];
  }
  view.marked = null;
  return draw(start, start + span);
}

function shift(direction) {
  const span = view.to - view.from;
  const from = Math.max(Math.min(view.from + 0.8 * direction * span, length() - span), 0);
  draw(from, from + span);
}

function showMoment(driveIndex, modelIndex, elapsed) {
  driveMenu.selectedIndex = driveIndex;
  modelMenu.selectedIndex = modelIndex;
  if (Number.isNaN(elapsed)) return openDrive();
  view.marked = elapsed;
  return draw(Math.max(elapsed - 40, 0), elapsed + 50);
}

driveMenu.onchange = openDrive;
modelMenu.onchange = () => draw(view.from, view.to);
document.getElementById("earlier").onclick = () => shift(-1);
document.getElementById("later").onclick = () => shift(1);
document.getElementById("whole").onclick = () => draw(0, length());
for (const link of document.querySelectorAll("a[data-drive]")) {
  const { drive, model, elapsed } = link.dataset;
  link.onclick = () => showMoment(drive, model ?? modelMenu.selectedIndex, Number(elapsed));
}
openDrive().then(() => {
  course.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) draw(...course.layout.xaxis.range);
  });
  course.on("plotly_doubleclick", () => draw(0, length()));
});

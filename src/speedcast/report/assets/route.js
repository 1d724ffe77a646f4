// A plan view of one drive's route, coloured by the error of the forecast made at each place.

const plan = document.getElementById("plan");
const routeMenu = document.getElementById("route-drive");
const routeModelMenu = document.getElementById("route-model");
const ERROR_COLOURS = [[0, "#c9dcea"], [0.35, "#f2c14e"], [0.7, "#d55e00"], [1, "#6b0f1a"]];

// One scale for every drive and model, so that they can be compared; a few outliers do not set it.
const routeErrors = data.drives.flatMap((d) => d.routes.flatMap((route) => route.mae)).sort((a, b) => a - b);
const topError = Math.max(routeErrors[Math.floor(0.98 * routeErrors.length)] / 100, 0.1);

function drawRoute() {
  const route = data.drives[routeMenu.value].routes[routeModelMenu.selectedIndex];
  // The largest errors are drawn last, on top of the dots that pile up at a stop.
  const order = route.mae.map((_, k) => k).sort((a, b) => route.mae[a] - route.mae[b]);
  const sorted = (values) => order.map((k) => values[k]);
  const dots = {
    x: sorted(route.east),
    y: sorted(route.north),
    customdata: fromHundredths(sorted(route.elapsed)),
    mode: "markers",
    marker: {
      size: 8,
      color: fromHundredths(sorted(route.mae)),
      colorscale: ERROR_COLOURS,
      cmin: 0,
      cmax: topError,
      colorbar: { title: { text: "mean MAE, m/s", side: "right" }, thickness: 12, outlinewidth: 0 },
    },
    hovertemplate: "%{marker.color:.2f} m/s after %{customdata:.0f} s<extra></extra>",
  };
  const xaxis = axis({ title: { text: "metres east" } });
  const yaxis = axis({ title: { text: "metres north" }, scaleanchor: "x" });
  const annotations = [{ x: 0, y: 0, text: "start", ax: -24, ay: 20, arrowcolor: INK, arrowwidth: 1 }];
  const look = layout({ xaxis, yaxis, annotations, showlegend: false, hovermode: "closest" });
  return Plotly.react(plan, [dots], look, CONFIG);
}

routeMenu.onchange = routeModelMenu.onchange = drawRoute;
drawRoute().then(() => {
  plan.on("plotly_click", ({ points: [point] }) => {
    showMoment(routeMenu.value, routeModelMenu.selectedIndex, point.customdata);
    document.getElementById("timeline").scrollIntoView();
  });
});
